// What one party needs in order to take part; configs/profile.yaml is a commented example.
#pragma once

#include <vector>

#include "core/crypto/cipher.h"
#include "ledger/blocks/genesis.h"
#include "msp/key_file.h"

namespace bbox::cli {

struct Profile {
  static Result<Profile> load(const Path& file);

  ledger::Genesis genesis;
  msp::Identity identity;
  msp::KeyFile key_file;
  // Tried before the addresses in the genesis block, which may be out of date or out of reach.
  std::vector<Address> endpoints;
  std::vector<SecretKey> group_keys;
};

// A group key's file holds 64 hex digits, and has mode 0600.
Result<SecretKey> load_group_key(const Path& file);
Result<void> save_group_key(const Path& file, const SecretKey& key);

}  // namespace bbox::cli
