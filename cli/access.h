// --cluster or --profile: where a command finds its genesis block, its keys and the nodes. The two
// differ only in that a local cluster's folder holds the keys of every party.
#pragma once

#include "cli/client/credentials.h"
#include "cli/client/session.h"
#include "cli/command_line.h"

namespace bbox::cli {

void declare_access(const Command& command, Path& cluster, Path& profile);

struct Access {
  Path cluster;
  Path profile;

  void declare(const Command& command) { declare_access(command, cluster, profile); }

  Result<Session> open() const;
  // Needs no network.
  Result<Credentials> credentials() const;

  // Where this party's staged changes collect.
  Path stage() const {
    return cluster.empty() ? Path(profile.string() + ".staged") : cluster / "staged";
  }
};

}  // namespace bbox::cli
