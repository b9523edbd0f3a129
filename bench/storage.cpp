// What a default cluster stores and costs, at a plant's ordinary rates and under load.
#include "bench/benchmarks.h"
#include "bench/rig.h"
#include "bench/usage.h"

namespace bbox::bench {
namespace {

// A logger's line of 32 bytes, five minutes after its last: a time and a temperature that wanders.
class Logger {
 public:
  explicit Logger(uint64_t seed)
      : random_(seed), time_(from_unix_ms(0) + 24h * (16'000 + random_.below(80))) {}

  Bytes read() {
    celsius_ = std::clamp(celsius_ + 3 * (random_.fraction() - 0.5), 20.0, 99.0);
    std::string time = to_rfc3339(time_ += 5min).substr(0, 19);
    time[10] = ' ';
    return fmt::format("{},{:.9f}", time, celsius_);
  }

 private:
  Random random_;
  Timestamp time_;
  double celsius_ = 80;
};

struct Spent {
  double cpu_seconds = 0;
  double written_by_orderers = 0;
};

Spent spent_by(const test::LiveCluster& cluster) {
  Spent spent;
  for (const auto& node : cluster.nodes()) {
    const Usage usage = Usage::of(test::number_at(node, "pid"));
    spent.cpu_seconds += usage.cpu_seconds;
    if (test::text_at(node, "role") == "orderer") spent.written_by_orderers += usage.written_bytes;
  }
  return spent;
}

Figures at_rate(size_t per_second, size_t seconds) {
  constexpr size_t kSensors = 100;
  const size_t readings = per_second * seconds;
  Traffic traffic(kSensors, readings, sensor::kKeyed);
  std::vector<Logger> loggers;
  while (loggers.size() < kSensors) loggers.emplace_back(loggers.size());
  const Rig rig("raft", traffic);
  const test::LiveCluster& cluster = rig.cluster();
  const Rig::Stored before_any = rig.stored_at_rest();
  cluster.up();

  const net::UdpSender sender = test::must(net::UdpSender::open(rig.receivers()));
  const Spent before = spent_by(cluster);
  const Instant start = Now::read().instant;
  for (size_t sent = 0; sent < readings; ++sent) {
    const Bytes frame = traffic.device(sent % kSensors).sign(loggers[sent % kSensors].read());
    std::vector<net::UdpSender::Outbound> outbound;
    while (outbound.size() < rig.receivers().size()) outbound.push_back({outbound.size(), frame});
    test::must(sender.send(outbound));
    std::this_thread::sleep_until(start + Duration(1s) * (sent + 1) / per_second);
  }
  const Spent after = spent_by(cluster);
  const double elapsed = seconds_since(start);
  if (!rig.drains_to(readings)) throw std::runtime_error("readings were lost");
  const auto orderers = static_cast<double>(cluster.orderers().size());
  const auto count = static_cast<double>(readings);
  const Rig::Stored stored = rig.stored_at_rest();
  return {{"readings", readings},
          {"peer_bytes", rounded(stored.peer / count)},
          {"peer_growth", rounded((stored.peer - before_any.peer) / count)},
          {"orderer_growth", rounded((stored.orderer - before_any.orderer) / count)},
          {"orderer_bytes_written",
           rounded((after.written_by_orderers - before.written_by_orderers) / orderers / count)},
          {"percent_of_a_core", rounded(100 * (after.cpu_seconds - before.cpu_seconds) / elapsed)}};
}

// The throughput benchmark's sensors and readings, at a rate that a small machine holds.
Figures under_load(uint8_t flags) {
  constexpr size_t kReadings = 2'000'000;
  Traffic traffic(10'000, kReadings, flags);
  const Bytes frames = traffic.sign(kReadings);
  const Rig rig("raft", traffic);
  rig.send(frames, 40'000, 10);
  if (!rig.drains_to(kReadings)) throw std::runtime_error("readings were lost");
  const Rig::Stored stored = rig.stored_at_rest();
  return {{"peer_bytes", rounded(stored.peer / kReadings)},
          {"orderer_bytes", rounded(stored.orderer / kReadings)}};
}

}  // namespace

Figures sizing() {
  Figures figures;
  for (const auto& [rate, seconds] :
       std::map<size_t, size_t>{{1, 120}, {10, 60}, {100, 120}, {1'000, 60}})
    figures[fmt::format("at_{}_per_s", rate)] = at_rate(rate, seconds);
  return figures;
}

Figures packing() { return {{"plain", under_load(0)}, {"keyed", under_load(sensor::kKeyed)}}; }

Figures storage() {
  Figures figures = sizing();
  for (const auto part : {packing, growth, retention}) {
    for (const auto& [name, value] : part()) figures[name] = value;
  }
  return figures;
}

}  // namespace bbox::bench
