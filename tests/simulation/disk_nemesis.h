// Faults that break what consensus assumes: disks that are wiped, rolled back or damaged, and
// clocks that are wrong by years.
#pragma once

#include "tests/simulation/scenario.h"
#include "tests/support/sim_cluster.h"

namespace bbox::test {

class DiskNemesis {
 public:
  // Some node always keeps the blocks up to the cluster's present height.
  DiskNemesis(SimCluster& cluster, Tally& tally);

  // Perhaps strikes. Nodes that it stops may stay so.
  void act();

 private:
  enum class Fault : uint8_t { wipe, roll_back, tear, damage, throw_clock, lose_etcd, kinds };

  SimCluster::Names victims();
  void strike(Fault fault, const std::string& name);
  bool is_last_with_the_beginning(const std::string& name);
  void take_copies();

  SimCluster& cluster_;
  Tally& tally_;
  Random& random_;
  const Height beginning_;
  std::vector<Fault> faults_;
  double temper_;
  // Older and newer, of each node's disk and of etcd.
  std::array<std::map<std::string, MemoryStore>, 2> copies_;
  ModelEtcd etcd_copy_;
};

}  // namespace bbox::test
