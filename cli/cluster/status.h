// What the nodes of a local cluster say of themselves.
#pragma once

#include <optional>

#include "cli/cluster/folder.h"

namespace bbox::cli {

struct ClusterStatus {
  // One object for each. The height and head of a stopped node are read from its data folder.
  json::array nodes;
  // How many more orderers, peers of any one group, and members of its own etcd could fail with the
  // cluster still committing. Each is -1 if too many have failed already.
  json::object spare;
  // Where the nodes' ledgers differ, or empty.
  std::string fork;
};

ClusterStatus cluster_status(const ClusterFolder& cluster);
// One for each etcd member of its own.
json::array etcd_status(const ClusterFolder& cluster);

// Whether a cluster that is starting can commit, with every peer as a witness.
class Readiness {
 public:
  explicit Readiness(const ClusterFolder& cluster) : cluster_(cluster) {}

  // An error says what is still missing.
  Result<void> check();

 private:
  const ClusterFolder& cluster_;
  std::optional<Session> session_;
  // The greatest height at the first check that all nodes answered.
  std::optional<uint64_t> target_height_;
};

}  // namespace bbox::cli
