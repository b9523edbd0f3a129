// --cluster or --profile: where a command finds its genesis block, its keys and the nodes. The two
// differ only in that a local cluster's folder holds the keys of every party.
#pragma once

#include "cli/command_line.h"
#include "cli/session.h"

namespace bbox::cli {

// The secrets at hand.
struct Credentials {
  ledger::Genesis genesis;
  // With any successors that are waiting.
  std::vector<PrivateKey> keys;
  std::vector<SecretKey> group_keys;

  const PrivateKey* find(const PublicKey& key) const;
  // The one that the configuration names.
  Result<SecretKey> group_key_of(const msp::Group& group) const;
};

struct Access {
  Path cluster;
  Path profile;

  void declare(const Command& command);

  Result<Session> open() const;
  // Needs no network.
  Result<Credentials> credentials() const;

  // Where this party's staged changes collect.
  Path stage() const {
    return cluster.empty() ? Path(profile.string() + ".staged") : cluster / "staged";
  }
};

}  // namespace bbox::cli
