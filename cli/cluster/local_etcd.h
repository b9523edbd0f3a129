// The etcd members of a local cluster. Each has a folder with etcd.yaml, etcd.log and data/.
#pragma once

#include "core/process.h"
#include "net/etcd/client.h"

namespace bbox::cli {

struct LocalEtcd {
  static constexpr uint64_t kMembers = 3;
  // For clients and for the other members.
  static constexpr uint64_t kPortsEach = 2;

  Path folder;
  net::EtcdEndpoint endpoint;

  // The members that a cluster would have, with their ports from this one on.
  static std::vector<LocalEtcd> plan(const Path& cluster, uint64_t port);
  static Result<void> create(const std::vector<LocalEtcd>& members);
  // None if the cluster has no etcd of its own. It reads no file, and so gives no endpoints.
  static std::vector<LocalEtcd> list(const Path& cluster);
  static Result<std::vector<LocalEtcd>> load(const Path& cluster);

  std::string name() const { return folder.filename(); }
  Path config() const { return folder / "etcd.yaml"; }
  Path log() const { return folder / "etcd.log"; }
  std::optional<int> pid() const;
  Result<Process> start() const;
  // Whether it serves clients, and has a leader.
  Result<void> health() const;
};

}  // namespace bbox::cli
