// Gathers the blocks of damaged segments. The scrubber fetches each block that is noted as damaged;
// that goes from a segment's top down, since each is checked against the one above.
#pragma once

#include "ledger/store/chain.h"

namespace bbox::ledger {

class Mender {
 public:
  Mender(Store& store, Chain& chain) : store_(store), chain_(chain) {}

  // A damaged segment that has a copy of every block, and can be packed anew. Else null.
  Result<const SegmentEntry*> advance(Instant now);

 private:
  Result<void> try_again(const SegmentEntry& entry);
  bool has_all_blocks(const SegmentEntry& entry);

  Store& store_;
  Chain& chain_;
  // By a segment's last height, its highest block that may still have to be fetched.
  std::map<Height, Height> next_;
  Instant next_try_;
};

}  // namespace bbox::ledger
