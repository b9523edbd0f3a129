#include "bench/hold.h"

#include <numeric>

namespace bbox::bench {
namespace {

// Seconds of traffic.
constexpr double kMostBacklog = 1;
constexpr double kMostGrowth = 0.25;
// Readings: four segments.
constexpr double kMostUnpacked = 2'000'000;
constexpr double kHopeless = 2.5;

double mean_of_quarter(const std::vector<double>& samples, size_t quarter) {
  const size_t size = samples.size() / 4;
  const auto part = std::span(samples).subspan(quarter * size, size);
  return std::accumulate(part.begin(), part.end(), 0.0) /
         static_cast<double>(std::max<size_t>(size, 1));
}

// How many readings the node that is furthest behind has yet to pack.
class PackingWatch {
 public:
  explicit PackingWatch(const Rig& rig) : rig_(rig) {}

  double look() {
    const boost::json::value peer = Rig::status(rig_.peers().front());
    readings_at_.resize(test::number_at(peer, "height") + 1, test::number_at(peer, "readings"));
    uint64_t packed = readings_at_.size() - 1;
    for (const Rig::Node& node : rig_.nodes()) {
      const boost::json::value status = Rig::status(node);
      packed = std::min(packed, test::number_at(status, "height") + 1 -
                                    test::number_at(status.at("storage"), "unpacked_blocks"));
    }
    return static_cast<double>(readings_at_.back() - readings_at_[packed]);
  }

 private:
  const Rig& rig_;
  std::vector<uint64_t> readings_at_;  // by height
};

// Stops the cluster.
void add_costs(const Rig& rig, std::span<const Usage> before, double readings, Figures& figures) {
  Figures cpu;
  Figures written;
  Figures memory;
  for (size_t i = 0; i < before.size(); ++i) {
    const Rig::Node& node = rig.nodes()[i];
    const Usage usage = Usage::of(node.pid);
    cpu[node.name] = rounded(1e6 * (usage.cpu_seconds - before[i].cpu_seconds) / readings);
    written[node.name] = rounded((usage.written_bytes - before[i].written_bytes) / readings);
    memory[node.name] = rounded(usage.peak_mib);
  }
  figures["blocks"] = Rig::status(rig.peers().front()).at("height");
  rig.cluster().down();
  Figures stored;
  for (const Rig::Node& node : rig.nodes())
    stored[node.name] = rounded(bytes_under(rig.data_of(node.name)) / readings);
  figures["cpu_us_per_reading"] = std::move(cpu);
  figures["written_bytes_per_reading"] = std::move(written);
  figures["stored_bytes_per_reading"] = std::move(stored);
  figures["peak_mib"] = std::move(memory);
}

}  // namespace

Figures hold(const Rig& rig, const Load& load, size_t frame_size) {
  std::vector<Usage> before;
  before.reserve(rig.nodes().size());
  for (const Rig::Node& node : rig.nodes()) before.push_back(Usage::of(node.pid));

  const size_t readings = load.frames.size() / frame_size;
  std::vector<double> backlog;
  std::vector<double> unpacked;
  PackingWatch packing(rig);
  std::stop_source hopeless;
  double seconds = 0;
  uint64_t in_time = 0;
  const Instant start = Now::read().instant;
  {
    const Sampler sampler(100ms, [&] {
      const auto committed = static_cast<double>(rig.committed());
      backlog.push_back(seconds_since(start) - committed / load.rate);
      if (load.packs && backlog.size() % 10 == 1) unpacked.push_back(packing.look());
      if (load.gives_up && (backlog.back() > kHopeless * kMostBacklog ||
                            (load.packs && unpacked.back() > kHopeless * kMostUnpacked)))
        hopeless.request_stop();
    });
    rig.send(load.frames, load.rate, load.frames_per_datagram, nullptr, hopeless.get_token());
    seconds = seconds_since(start);
    in_time = rig.committed();
  }
  const bool steady = !hopeless.stop_requested() &&
                      seconds < 1.01 * static_cast<double>(readings) / load.rate &&
                      mean_of_quarter(backlog, 3) <
                          std::min(kMostBacklog, mean_of_quarter(backlog, 1) + kMostGrowth) &&
                      mean_of_quarter(unpacked, 3) < kMostUnpacked;
  const bool held = steady && rig.drains_to(readings);

  Figures figures{
      {"held", held},
      {"readings_per_s", rounded(held ? load.rate : static_cast<double>(in_time) / seconds)},
      {"backlog_ms", rounded(1'000 * mean_of_quarter(backlog, 3))}};
  if (load.packs) figures["unpacked_readings"] = rounded(mean_of_quarter(unpacked, 3));
  add_costs(rig, before, static_cast<double>(held ? readings : rig.committed()), figures);
  return figures;
}

}  // namespace bbox::bench
