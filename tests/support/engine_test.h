// A test on the simulated cluster, once for each engine.
#pragma once

#include "tests/support/fixtures.h"
#include "tests/support/sim_cluster.h"

namespace bbox::test {

class EngineTest : public ::testing::TestWithParam<msp::Consensus> {
 protected:
  static bool pbft() { return GetParam() == msp::Consensus::pbft; }

  // Each in a block of its own.
  void commit(int readings, const std::string& payload = "21.5") {
    for (int i = 0; i < readings; ++i) {
      cluster.broadcast(boiler.sign(payload));
      cluster.run_until_quiet();
    }
  }

  void start(const SimCluster::Names& names) {
    for (const std::string& name : names) {
      if (!cluster.running(name)) cluster.start(name);
    }
  }

  void kill(const SimCluster::Names& names) {
    for (const std::string& name : names) cluster.kill(name);
  }

  // Of the orderers' machines, with etcd on them.
  struct Snapshot {
    std::map<std::string, MemoryStore> disks;
    ModelEtcd etcd;
  };

  Snapshot take_snapshot() {
    Snapshot snapshot{{}, cluster.etcd};
    for (const std::string& name : orderers) snapshot.disks[name] = cluster.disk(name);
    return snapshot;
  }

  // Leaves them stopped. An empty snapshot wipes them.
  void restore(Snapshot snapshot) {
    for (const std::string& name : orderers) cluster.replace_disk(name, snapshot.disks[name]);
    cluster.etcd = snapshot.etcd;
  }

  bool all_healthy() const {
    return std::ranges::all_of(cluster.nodes(), [&](const std::string& name) {
      return cluster.running(name) && cluster.health(name);
    });
  }

  // Each is needed once, while another is down.
  void expect_every_vote_to_count() {
    for (const std::string& name : orderers) {
      ASSERT_TRUE(cluster.run_until([&] { return all_healthy(); }));
      cluster.kill(name);
      commit(1, "without " + name);
      cluster.start(name);
    }
  }

  SimCluster cluster{{.orderers = pbft() ? 4 : 3, .consensus = GetParam()}};
  const SimCluster::Names orderers = cluster.orderers();
  const SimCluster::Names peers = cluster.peers();
  sim::Device boiler = cluster.enroll("boiler", sensor::kSealed);
};

inline auto every_engine() {
  return ::testing::Values(msp::Consensus::raft, msp::Consensus::pbft, msp::Consensus::etcd);
}

}  // namespace bbox::test
