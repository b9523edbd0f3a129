#pragma once

#include <vector>

#include "ledger/blocks/genesis.h"
#include "msp/key_file.h"

namespace bbox::cli {

// The secrets at hand.
struct Credentials {
  ledger::Genesis genesis;
  // With any successors that are waiting.
  std::vector<PrivateKey> keys;
  std::vector<SecretKey> group_keys;

  // Whichever of the key and its successor are there.
  void add(const msp::KeyFile& file);

  const PrivateKey* find(const PublicKey& key) const;
  // The one that the configuration names.
  Result<SecretKey> group_key_of(const msp::Group& group) const;
};

}  // namespace bbox::cli
