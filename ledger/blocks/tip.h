// The end of a chain of blocks: all that it takes to check the next one.
#pragma once

#include <memory>

#include "ledger/blocks/block.h"
#include "msp/config.h"

namespace bbox::ledger {

struct Extension;

struct Tip {
  NetworkId network;
  Height height;
  Digest hash;
  Timestamp time;
  // In force above this block, and the height of the block that carried it.
  std::shared_ptr<const msp::Config> config;
  Height config_height;

  // For the header of the next block, which starts with this authorised transaction.
  uint32_t version_for(const Transaction& first) const;
  // Whether a block with this header may come next.
  Result<void> check_link(const Header& header) const;
  // Whether the orderers of this configuration have certified the block with this hash.
  Result<void> check_certificate(const Digest& block, const pb::Certificate& certificate) const;

  // Checks the block's form, its link to this tip and its certificate. An error names the block.
  // A configuration block whose update is not authorised extends the chain and changes nothing.
  Result<Extension> extend(SharedBytes bytes) const;
  Result<Extension> extend(Block block) const;

  // Passes over the blocks up to the one that carries the next configuration, and checks that one.
  // This is how a party without a ledger learns, from the genesis block, who the members are now.
  Result<Extension> skip_to_config(SharedBytes bytes) const;
};

// A block that has been checked, and the tip that it makes.
struct Extension {
  Block block;
  Tip tip;
};

Result<void> check_header_version(const Header& header, uint32_t due);

}  // namespace bbox::ledger
