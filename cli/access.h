// --cluster or --profile: where a command finds its genesis block, its key and the nodes. A local
// cluster's folder holds a profile for every party, and --cluster picks the one that is needed.
#pragma once

#include "cli/command_line.h"
#include "cli/session.h"

namespace bbox::cli {

struct Access {
  Path cluster;
  Path profile;

  void declare(const Command& command);

  // Each gives an open session.
  Result<Session> as_reader() const;
  Result<Session> as_admin_of(const std::string& group) const;

  // The group whose peers must have applied a change to `group` before the command returns; empty
  // for all peers, as in a local cluster.
  std::string_view awaited(std::string_view group) const { return cluster.empty() ? group : ""; }
};

}  // namespace bbox::cli
