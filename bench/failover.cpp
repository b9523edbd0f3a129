// How long readings wait when the leading orderer is killed or frozen under load.
#include <csignal>

#include "bench/benchmarks.h"
#include "bench/rig.h"

namespace bbox::bench {
namespace {

Duration pause_after(int signal, const std::string& engine) {
  using namespace test;
  const LiveCluster cluster({"--consensus", engine});
  const Address peer = cluster.address("group1-peer1", "http");
  const std::string leader = cluster.leader();
  const Job load(
      cluster.with({"sensor-sim", "--sensors", "1", "--rate", "2000", "--duration", "5m"}));
  if (!eventually(
          [&] { return number_at(http_get(peer, "/v1/status").json(), "readings") > 1'000; }))
    throw std::runtime_error("the load does not commit");

  const Instant struck = Now::read().instant;
  cluster.signal(leader, signal);
  if (!commits_new_readings(peer)) throw std::runtime_error("no other orderer takes over");
  return Now::read().instant - struck;
}

}  // namespace

Figures failover() {
  constexpr size_t kRuns = 5;
  Figures figures;
  for (const std::string engine : {"raft", "pbft", "etcd"}) {
    for (const int signal : {SIGKILL, SIGSTOP}) {
      std::array<Duration, kRuns> pauses{};
      for (Duration& pause : pauses) pause = pause_after(signal, engine);
      std::ranges::sort(pauses);
      const Duration target = signal == SIGKILL && engine != "pbft" ? 2s : 3s;
      figures[engine + (signal == SIGKILL ? "_sigkill" : "_sigstop")] =
          Figures{{"median_ms", pauses[kRuns / 2] / 1ms},
                  {"worst_ms", pauses.back() / 1ms},
                  {"target_ms", target / 1ms},
                  {"met", pauses.back() < target}};
    }
  }
  return figures;
}

}  // namespace bbox::bench
