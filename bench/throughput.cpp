#include "bench/throughput.h"

#include <numeric>

#include "cli/output.h"

namespace bbox::bench {
namespace {

constexpr size_t kSensorsTakingTurns = 10'000;
constexpr double kHighestRate = 480'000;
constexpr int kProbeSeconds = 8;
constexpr int kHoldSeconds = 60;

double mean_of_quarter(const std::vector<double>& samples, size_t quarter) {
  const size_t size = samples.size() / 4;
  const auto part = std::span(samples).subspan(quarter * size, size);
  return std::accumulate(part.begin(), part.end(), 0.0) /
         static_cast<double>(std::max<size_t>(size, 1));
}

// Frames are signed once, as far as they are needed, and each fresh cluster hears them from the
// first.
class Recording {
 public:
  explicit Recording(uint8_t flags)
      : traffic(kSensorsTakingTurns, static_cast<size_t>(kHighestRate * kHoldSeconds), flags) {}

  ByteView frames_for(double rate, int seconds) {
    const size_t size = static_cast<size_t>(rate * seconds) * traffic.frame_size();
    if (size > frames_.size())
      frames_ += traffic.sign((size - frames_.size()) / traffic.frame_size());
    return ByteView(frames_).substr(0, size);
  }

  Figures run(const std::string& engine, double rate, int seconds, size_t frames_per_datagram) {
    const ByteView frames = frames_for(rate, seconds);
    Figures figures =
        hold(Rig(engine, traffic), {frames, rate, frames_per_datagram}, traffic.frame_size());
    cli::note("{} at {:.0f}/s for {} s: {}", engine, rate, seconds,
              figures.at("held").as_bool() ? "held" : "not held");
    return figures;
  }

  Traffic traffic;

 private:
  Bytes frames_;
};

// Short probes find the rate to within a few percent. It then goes down until a long run holds.
Figures highest_rate(Recording& recording, const std::string& engine, size_t frames_per_datagram) {
  const auto round = [](double rate) { return 1'000 * std::floor(rate / 1'000); };
  double low = kHighestRate / 24;
  for (double high = kHighestRate; high > 1.1 * low;) {
    const double rate = round(std::sqrt(low * high));
    (recording.run(engine, rate, kProbeSeconds, frames_per_datagram).at("held").as_bool() ? low
                                                                                          : high) =
        rate;
  }
  for (; low > 0; low = round(0.9 * low)) {
    Figures figures = recording.run(engine, low, kHoldSeconds, frames_per_datagram);
    if (figures.at("held").as_bool()) return figures;
  }
  throw std::runtime_error("no rate holds");
}

uint64_t epoch_of(const Rig& rig) {
  return test::number_at(Rig::status(rig.nodes().front()), "epoch");
}

Figures overload(Recording& recording, double peak) {
  constexpr int kSeconds = 20;
  const ByteView frames = recording.frames_for(2 * peak, kSeconds);
  const Rig rig("raft", recording.traffic);
  const uint64_t epoch = epoch_of(rig);
  const Instant start = Now::read().instant;
  rig.send(frames, 2 * peak, 10);
  const double seconds = seconds_since(start);
  const double rate = static_cast<double>(rig.committed()) / seconds;

  const boost::json::value status = Rig::status(rig.peers().front());
  const uint64_t sent = frames.size() / recording.traffic.frame_size();
  const uint64_t dropped = 10 * test::number_at(status, "dropped_datagrams");
  const auto uncounted = [&] {
    auto left = static_cast<int64_t>(sent - dropped);
    const boost::json::value now = Rig::status(rig.peers().front());
    for (const auto& [verdict, count] : now.at("frames").as_object())
      left -= verdict == "deferred" ? 0 : count.to_number<int64_t>();
    return left;
  };
  test::eventually([&] { return uncounted() == 0; }, 10s);
  return {{"offered_per_s", rounded(static_cast<double>(sent) / seconds)},
          {"committed_per_s", rounded(rate)},
          {"share_of_peak", rounded(rate / peak)},
          {"kept_leader", epoch_of(rig) == epoch},
          {"one_peer",
           {{"spooled", status.at("spooled")},
            {"spool_full", status.at("frames").at("spool_full")},
            {"dropped", dropped},
            {"uncounted", uncounted()}}}};
}

}  // namespace

Figures hold(const Rig& rig, const Load& load, size_t frame_size) {
  std::vector<Usage> before;
  before.reserve(rig.nodes().size());
  for (const Rig::Node& node : rig.nodes()) before.push_back(Usage::of(node.pid));

  const size_t readings = load.frames.size() / frame_size;
  const auto count = static_cast<double>(readings);
  std::vector<double> backlog;  // in seconds of traffic
  double seconds = 0;
  uint64_t in_time = 0;
  const Instant start = Now::read().instant;
  {
    const Sampler sampler(100ms, [&] {
      const auto committed = static_cast<double>(rig.committed());
      backlog.push_back(seconds_since(start) - committed / load.rate);
    });
    rig.send(load.frames, load.rate, load.frames_per_datagram);
    seconds = seconds_since(start);
    in_time = rig.committed();
  }
  const bool steady = seconds < 1.01 * count / load.rate && mean_of_quarter(backlog, 3) < 1 &&
                      mean_of_quarter(backlog, 3) < mean_of_quarter(backlog, 1) + 0.25;
  const bool held = steady && rig.drains_to(readings);

  Figures figures{
      {"held", held},
      {"readings_per_s", rounded(held ? load.rate : static_cast<double>(in_time) / seconds)},
      {"backlog_ms", rounded(1'000 * mean_of_quarter(backlog, 3))}};
  Figures cpu;
  Figures written;
  Figures memory;
  for (size_t i = 0; i < before.size(); ++i) {
    const Rig::Node& node = rig.nodes()[i];
    const Usage usage = Usage::of(node.pid);
    cpu[node.name] = rounded(1e6 * (usage.cpu_seconds - before[i].cpu_seconds) / count);
    written[node.name] = rounded((usage.written_bytes - before[i].written_bytes) / count);
    memory[node.name] = rounded(usage.peak_mib);
  }
  figures["blocks"] = Rig::status(rig.peers().front()).at("height");
  rig.cluster().down();
  Figures stored;
  for (const Rig::Node& node : rig.nodes())
    stored[node.name] = rounded(bytes_under(rig.cluster().folder() / node.name / "data") / count);
  figures["cpu_us_per_reading"] = std::move(cpu);
  figures["written_bytes_per_reading"] = std::move(written);
  figures["stored_bytes_per_reading"] = std::move(stored);
  figures["peak_mib"] = std::move(memory);
  return figures;
}

Figures trial(const std::string& engine, double rate, int seconds) {
  Recording recording(0);
  return engine == "overload" ? overload(recording, rate / 2)
                              : recording.run(engine, rate, seconds, 10);
}

Figures throughput() {
  Figures figures;
  const auto add = [&](const std::string& name, Figures run) {
    figures[name + "_readings_per_s"] = run.at("readings_per_s");
    figures[name] = std::move(run);
  };
  {
    Recording plain(0);
    add("raft", highest_rate(plain, "raft", 10));
    add("pbft", highest_rate(plain, "pbft", 10));
    add("etcd", highest_rate(plain, "etcd", 10));
    add("one_frame_a_datagram", highest_rate(plain, "raft", 1));
    figures["overload"] = overload(plain, figures.at("raft_readings_per_s").to_number<double>());
  }
  Recording sealed(sensor::kSealed);
  add("sealed", highest_rate(sealed, "raft", 10));
  figures["etcd_writes_per_s"] = rounded(etcd_writes_per_second());
  return figures;
}

}  // namespace bbox::bench
