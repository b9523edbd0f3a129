// From the sending of a frame until a peer is seen to have its block.
#include "bench/latency.h"

#include "cli/access.h"
#include "sensor-sim/attacker.h"
#include "sensor-sim/radio.h"

namespace bbox::bench {

Figures time_commits(const Rig& rig, size_t sensors, Duration interval,
                     const std::function<std::vector<Instant>()>& send) {
  using namespace test;
  const Rig::Node& peer = rig.peers().front();
  std::vector<Instant> blocks;
  std::vector<Instant> sent;
  {
    // One link, since a connection for each look would be a load in itself.
    cli::Session session = must(cli::Access{rig.cluster().folder(), {}}.open());
    const msp::Node& watched = *session.config().node(peer.name);
    const Sampler sampler(interval, [&] {
      if (const auto status = session.ask(watched, "/v1/status"))
        blocks.resize(number_at(*status, "height") + 1, Now::read().instant);
    });
    sent = send();
    rig.drains_to(sent.size());
    std::this_thread::sleep_for(100ms);
  }

  std::vector<Duration> latencies;
  for (size_t sensor = 0; sensor < sensors; ++sensor) {
    const boost::json::value page =
        http_get(peer.http, fmt::format("/v1/sensors/{}/readings?limit=10000", sensor)).json();
    for (const auto& reading : array_at(page, "readings")) {
      latencies.push_back(blocks.at(number_at(reading, "block")) -
                          sent.at((number_at(reading, "index") - 1) * sensors + sensor));
    }
  }
  std::ranges::sort(latencies);
  const auto percentile = [&](size_t rank) {
    return rounded(
        std::chrono::duration<double, std::milli>(latencies.at(latencies.size() * rank / 100))
            .count());
  };
  return {{"sent", sent.size()},
          {"committed", latencies.size()},
          {"p50_ms", percentile(50)},
          {"p99_ms", percentile(99)}};
}

namespace {

constexpr int kLatencySeconds = 20;

uint64_t chain_hashes_at(const Rig::Node& peer) {
  constexpr std::string_view kMetric = "\nbbox_chain_hashes_total ";
  const std::string metrics = test::http_get(peer.http, "/metrics").body;
  return static_cast<uint64_t>(std::stod(metrics.substr(metrics.find(kMetric) + kMetric.size())));
}

Figures under_attack(sim::Attack attack, uint8_t flags) {
  // Long enough to tell buffers that fill from memory that grows.
  constexpr int kSeconds = 120;
  constexpr int kHonestPerSecond = 1'000;
  constexpr int kHostilePerSecond = 50'000;
  constexpr size_t kSensors = 100;
  Traffic traffic(kSensors, kSensors << 20, flags);
  const Rig rig("raft", traffic);
  sim::Radio radio = test::must(sim::Radio::open(rig.receivers(), 0, 0));
  sim::Attacker attacker(attack, static_cast<double>(kHostilePerSecond) / kHonestPerSecond, 1);
  if (sensor::is_keyed(flags)) attacker.flood_with_gaps_only();

  boost::json::array memory;
  double seconds = 0;
  Figures figures = time_commits(rig, kSensors, 1ms, [&] {
    std::vector<Instant> sent;
    const Instant start = Now::read().instant;
    for (int i = 0; i < kSeconds * kHonestPerSecond; ++i) {
      const sim::Attacker::Relay relay =
          attacker.intercept(traffic.device(sent.size() % kSensors), R"({"celsius":71.42})");
      std::this_thread::sleep_until(start + i * Duration(1s) / kHonestPerSecond);
      sent.push_back(Now::read().instant);
      test::must(radio.transmit(relay.first));
      for (const Bytes& frame : relay.more) test::must(radio.transmit(frame));
      test::must(radio.flush());
      if ((i + 1) % (20 * kHonestPerSecond) == 0)
        memory.push_back(rounded(Usage::of(rig.peers().front().pid).resident_mib));
    }
    seconds = seconds_since(start);
    return sent;
  });
  figures["hostile_per_s"] = rounded(static_cast<double>(attacker.hostile_frames()) / seconds);
  figures["peer_chain_hashes"] = chain_hashes_at(rig.peers().front());
  figures["peer_wrong_tags"] =
      test::number_at(Rig::status(rig.peers().front()).at("frames"), "wrong_tag");
  figures["peer_mib_every_20_s"] = std::move(memory);
  return figures;
}

}  // namespace

Figures latency() {
  constexpr size_t kRate = 10'000;
  Traffic traffic(10'000, kRate * kLatencySeconds);
  const Bytes frames = traffic.sign(kRate * kLatencySeconds);
  Figures figures;
  for (const char* engine : {"raft", "pbft", "etcd"}) {
    const Rig rig(engine, traffic);
    const Figures run = time_commits(rig, traffic.sensors(), 1ms, [&] {
      std::vector<Instant> sent;
      rig.send(frames, kRate, 10, [&](size_t count) { sent.resize(count, Now::read().instant); });
      return sent;
    });
    for (const auto& [name, value] : run)
      figures[fmt::format("{}_{}", engine, std::string(name))] = value;
  }
  return figures;
}

Figures flood() {
  return {{"quiet", under_attack(sim::Attack::none, sensor::kSealed)},
          {"flood", under_attack(sim::Attack::flood, sensor::kSealed)}};
}

Figures keyed_flood() {
  return {{"quiet", under_attack(sim::Attack::none, sensor::kKeyed)},
          {"flood", under_attack(sim::Attack::flood, sensor::kKeyed)}};
}

}  // namespace bbox::bench
