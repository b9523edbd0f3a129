// What an engine must know of blocks. The host answers, from its ledger.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "core/result.h"
#include "core/time.h"
#include "msp/quorum.h"

namespace bbox::consensus {

// As much of a block as it takes to judge those that follow it.
struct BlockSummary {
  Height height;
  Digest hash;
  Digest previous;
  Timestamp time;
  bool changes_config = false;
  std::vector<Digest> transactions;
};

class BlockValidator {
 public:
  virtual ~BlockValidator() = default;

  // Cheap, and checks nothing.
  virtual Digest hash_of(ByteView block) const = 0;
  // Of the ledger's block, if it has one there that it can read.
  virtual std::optional<Digest> hash_at(Height height) const = 0;

  // The rest is for an engine that trusts no leader.

  // Fails unless the bytes are a well-formed block that has no certificate yet.
  virtual Result<BlockSummary> summarise(const SharedBytes& block) = 0;

  // Also fails unless the block is fit to follow the ledger's head and then `undecided`.
  virtual Result<BlockSummary> review(const SharedBytes& block,
                                      std::span<const BlockSummary* const> undecided) = 0;

  // The block with these commit votes as its certificate.
  virtual SharedBytes certify(const Bytes& block, msp::View view, const msp::Signatures& votes) = 0;
};

}  // namespace bbox::consensus
