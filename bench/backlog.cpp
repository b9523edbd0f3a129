// A bridge empties its buffer: keyed frames that come long after newer ones, in no order.
#include "bench/benchmarks.h"
#include "bench/rig.h"

namespace bbox::bench {
namespace {

constexpr size_t kBacklog = 100'000;
constexpr double kBridgeRate = 20'000;

uint64_t served_by(const Rig::Node& peer, size_t sensors) {
  uint64_t served = 0;
  for (size_t sensor = 0; sensor < sensors; ++sensor) {
    for (std::string target = fmt::format("/v1/sensors/{}/readings?limit=10000", sensor);
         !target.empty();) {
      const boost::json::value page = test::http_get(peer.http, target).json();
      served += test::array_at(page, "readings").size();
      target = test::text_at(page, "next");
    }
  }
  return served;
}

// With `overtaken`, each sensor's next frame has committed first.
Figures deliver(size_t sensors, bool overtaken) {
  Traffic traffic(sensors, kBacklog + sensors, sensor::kKeyed);
  const size_t size = traffic.frame_size();
  Bytes frames = traffic.sign(kBacklog);
  Random random(1);
  for (size_t left = kBacklog; left > 1; --left) {
    char* const last = &frames[(left - 1) * size];
    std::swap_ranges(last, last + size, &frames[random.below(left - 1) * size]);
  }
  const Rig rig("raft", traffic);
  const size_t newer = overtaken ? sensors : 0;
  rig.send(traffic.sign(newer), kBridgeRate, 1);
  BBOX_CHECK(rig.drains_to(newer));

  const Instant start = Now::read().instant;
  rig.send(frames, kBridgeRate, 10);
  rig.drains_to(kBacklog + newer);
  const double seconds = seconds_since(start);
  return {{"sent", kBacklog},
          {"served", served_by(rig.peers().front(), sensors) - newer},
          {"seconds", rounded(seconds)}};
}

}  // namespace

Figures backlog() {
  return {{"one_sensor", deliver(1, true)},
          {"one_sensor_with_no_newer_frame", deliver(1, false)},
          {"a_hundred_sensors", deliver(100, true)}};
}

}  // namespace bbox::bench
