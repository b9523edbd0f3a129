// When a node changes over to its next key.
//
// It may learn of the change ahead of its ledger, and then needs the new key for links to those who
// have the block. But under PBFT a liar may be the only one that has it, and keep it. The honest
// orderers must then decide it again, which takes this one's vote by the old key. So the old key
// stays until the ledger has the block, and an orderer links by whichever key finds it a quorum.
#pragma once

#include <optional>

#include "msp/config.h"

namespace bbox::msp {

class KeyRotation {
 public:
  // `sequence` is that of a configuration which lists the next key.
  KeyRotation(const PublicKey& old_key, uint64_t sequence)
      : old_key_(old_key), sequence_(sequence) {}

  // `own` is the configuration of the node's ledger.
  bool is_final(const Config& own) const { return own.sequence >= sequence_; }
  bool links_by_next_key(const Config& own, size_t linked_orderers, Instant now);

 private:
  PublicKey old_key_;
  uint64_t sequence_;
  bool by_next_key_ = false;
  std::optional<Instant> try_other_at_;
};

}  // namespace bbox::msp
