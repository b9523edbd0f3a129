// The two ends of the scale: a million sensors, and none that sends.
#include <csignal>

#include "bench/hold.h"

namespace bbox::bench {

Figures fleet() {
  constexpr size_t kSensors = 1'000'000;
  constexpr double kRate = kSensors / 10.0;
  constexpr size_t kFrames = 6 * kSensors;
  Traffic traffic(kSensors, kFrames + kSensors);
  const Bytes frames = traffic.sign(kFrames);
  const Bytes more = traffic.sign(kSensors);
  const Instant enrolling = Now::read().instant;
  const Rig rig("raft", traffic);
  const double enrol_seconds = seconds_since(enrolling);
  Figures figures = hold(rig, {frames, kRate}, traffic.frame_size());
  figures["enrol_s"] = rounded(enrol_seconds);
  if (!figures.at("held").as_bool()) return figures;

  // Until it is healthy with every reading: after a clean stop, and after a kill with blocks to
  // replay.
  const auto restart = [&](uint64_t readings) {
    const Instant start = Now::read().instant;
    rig.cluster().up();
    if (!rig.drains_to(readings))
      throw std::runtime_error("readings are missing after the restart");
    return rounded(seconds_since(start));
  };
  figures["restart_all_s"] = restart(kFrames);
  figures["committed"] = rig.committed();
  rig.send(more, kRate, 10);
  rig.drains_to(kFrames + kSensors);
  rig.cluster().signal(rig.peers().front().name, SIGKILL);
  figures["restart_after_kill_s"] = restart(kFrames + kSensors);
  return figures;
}

Figures idle() {
  constexpr Duration kTime = 10s;
  Figures figures;
  for (const char* engine : {"raft", "pbft", "etcd"}) {
    Traffic traffic(30, 300);
    const Rig rig(engine, traffic);
    rig.send(traffic.sign(300), 1'000, 10);
    rig.drains_to(300);
    std::map<uint64_t, double> before;
    for (const Rig::Node& node : rig.nodes()) before[node.pid] = Usage::of(node.pid).cpu_seconds;
    std::this_thread::sleep_for(kTime);
    double busiest = 0;
    double largest = 0;
    for (const auto& [pid, cpu] : before) {
      const Usage usage = Usage::of(pid);
      busiest = std::max(busiest, usage.cpu_seconds - cpu);
      largest = std::max(largest, usage.resident_mib);
    }
    figures[engine] = {{"busiest_node_cpu_percent", rounded(100 * busiest / (kTime / 1s))},
                       {"largest_node_mib", rounded(largest)}};
  }
  return figures;
}

}  // namespace bbox::bench
