// Puts this peer's word on its latest snapshot on the ledger.
#pragma once

#include "ledger/snapshots/held_snapshots.h"
#include "peer/proposing/submitter.h"

namespace bbox::peer {

class SnapshotClaimer {
 public:
  SnapshotClaimer(const ledger::Chain& chain, const ledger::HeldSnapshots& snapshots,
                  const msp::Identity& identity)
      : chain_(chain), snapshots_(snapshots), identity_(identity) {}

  void advance(NodeId self, Instant now, Submitter& submitter);

 private:
  const ledger::Chain& chain_;
  const ledger::HeldSnapshots& snapshots_;
  const msp::Identity& identity_;
  Digest submitted_;
  Instant next_try_;
};

}  // namespace bbox::peer
