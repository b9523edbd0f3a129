// Random faults under load. Whatever happens, what was heard and spooled is committed once.
#include "ledger/audit.h"
#include "tests/support/fixtures.h"
#include "tests/support/sim_cluster.h"

namespace bbox::test {
namespace {

class Chaos : public ::testing::TestWithParam<int> {};

void strike(SimCluster& cluster, const SimCluster::Names& nodes) {
  Random& random = cluster.random();
  const std::string& victim = nodes[random.below(nodes.size())];
  const uint64_t fault = random.below(6);
  if (!cluster.running(victim)) {
    EXPECT_EQ(cluster.failure(victim), "");
    cluster.start(victim);
  } else if (fault < 2) {
    cluster.crash(victim);
  } else if (fault == 2) {
    cluster.isolate(victim);
  } else if (fault == 3) {
    cluster.block(victim, nodes[random.below(nodes.size())]);
  } else {
    cluster.heal();
  }
}

TEST_P(Chaos, EveryHeardReadingIsCommittedOnce) {
  const int seed = GetParam();
  SimCluster cluster({.orderers = 1 + seed % 5, .peers = 1 + seed % 4},
                     static_cast<uint64_t>(seed));
  Random& random = cluster.random();
  std::vector<sim::Device> devices;
  std::vector<std::vector<std::string>> heard(3);
  devices.reserve(heard.size());
  for (size_t i = 0; i < heard.size(); ++i)
    devices.push_back(cluster.enroll(std::to_string(i), sensor::kSealed));
  const SimCluster::Names peers = cluster.peers();
  SimCluster::Names nodes = cluster.orderers();
  nodes.insert(nodes.end(), peers.begin(), peers.end());
  for (const std::string& name : peers) must(cluster.disk(name).sync());
  cluster.weather = {.most_delay = 30ms, .loss = 0.05, .repeats = 0.05, .reorders = true};

  for (int turn = 0; turn < 150; ++turn) {
    const size_t sensor = random.below(devices.size());
    SimCluster::Names by;
    std::ranges::copy_if(peers, std::back_inserter(by), [&](const std::string& name) {
      return cluster.running(name) && random.chance(0.7);
    });
    cluster.broadcast(devices[sensor].sign(std::to_string(turn)), by);
    if (!by.empty()) heard[sensor].push_back(std::to_string(turn));
    cluster.run_for(random.between(50ms, 200ms));
    if (random.chance(0.3)) strike(cluster, nodes);
  }

  cluster.heal();
  for (const std::string& name : nodes) {
    EXPECT_EQ(cluster.failure(name), "");
    if (!cluster.running(name)) cluster.start(name);
  }
  cluster.run_until_quiet();
  for (size_t i = 0; i < heard.size(); ++i) {
    std::vector<std::string> committed;
    for (const Seen& seen : cluster.readings(std::to_string(i), true))
      committed.push_back(seen.payload);
    EXPECT_EQ(committed, heard[i]);
  }
  MemoryStore scratch;
  EXPECT_EQ(
      must(ledger::audit(cluster.disk(peers.front()), scratch, cluster.network().genesis())).head,
      cluster.tip().hash);
}

INSTANTIATE_TEST_SUITE_P(Seeds, Chaos, ::testing::Range(0, 60));

}  // namespace
}  // namespace bbox::test
