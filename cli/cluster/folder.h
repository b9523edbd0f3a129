// A local cluster's folder: the genesis block, and one folder for each party.
//
//   genesis.block
//   msp/, group1/                   identity.key, profile.yaml; a group also group.key
//   orderer1/, group1-peer1/        identity.key, node.yaml, node.log, data/
//   etcd1/                          see cli/cluster/local_etcd.h
#pragma once

#include <string>
#include <vector>

#include "cli/client/session.h"
#include "cli/cluster/local_etcd.h"
#include "cli/settings/node_settings.h"
#include "msp/join.h"

namespace bbox::cli {

struct ClusterShape {
  msp::Consensus consensus = msp::Consensus::raft;
  uint64_t orderers = 3;
  uint64_t groups = 1;
  uint64_t peers = 3;  // in each group
  uint64_t base_port = 7050;
  // Under etcd. With none, the cluster has members of its own.
  std::vector<net::EtcdEndpoint> etcd{};
};

struct LocalNode {
  Path config;
  NodeSettings settings;
  // Why its file cannot be used. The settings are then only its name, role and usual data folder.
  std::optional<Error> fault;

  const std::string& name() const { return settings.name.value; }
  Path log() const { return config.parent_path() / "node.log"; }
  // Of the process that has its data folder open.
  std::optional<int> pid() const;
  // Or of the one that `cluster up` started, whose settings may have been spoilt since.
  std::optional<int> pid_whatever_its_settings() const;
};

struct ClusterFolder {
  // Never overwrites a file.
  static Result<void> create(const Path& folder, const ClusterShape& shape);
  static Result<ClusterFolder> load(const Path& folder);
  // Goes on past a node's unusable settings, for commands that can do without that node. The etcd
  // members come without their endpoints.
  static Result<ClusterFolder> load_leniently(const Path& folder);

  // Fails with the first node's fault.
  Result<void> check_settings() const;

  // Each makes a newcomer's folder and keys, and returns what it asks of the network. An empty
  // name takes the next in line.
  Result<msp::Application> add_node(std::string name, const std::string& group) const;
  Result<msp::Group> add_group(std::string name) const;

  // `party` is "msp", a group or a node.
  Result<msp::KeyFile> key_file_of(const std::string& party) const;
  // Those of the MSP and the groups that are still there.
  std::vector<msp::KeyFile> admin_key_files() const;
  // Those that their profiles list.
  Result<std::vector<Path>> group_key_files() const;

  // That of the first peer that runs and serves HTTP.
  std::optional<std::string> console_url() const;

  // With any key in the folder that the network still takes: reading needs no admin's.
  Result<Session> open_as_reader() const;

  Path folder;
  ledger::Genesis genesis;
  // Orderers first.
  std::vector<LocalNode> nodes;
  std::vector<LocalEtcd> etcd;
};

}  // namespace bbox::cli
