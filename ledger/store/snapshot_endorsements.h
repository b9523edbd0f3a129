// Which snapshot the ledger endorses. Each peer puts its claim in a transaction of its own. A
// snapshot is endorsed once, in most of the groups that have peers, most peers claim the same.
#pragma once

#include <map>

#include "ledger/blocks/tip.h"
#include "ledger/store/store.h"

namespace bbox::ledger {

// Whichever peers they name.
bool claim_the_same(const pb::SnapshotClaim& one, const pb::SnapshotClaim& other);

// What the proof's transactions claim, if they are enough under the tip's configuration.
Result<pb::SnapshotClaim> check_proof(const pb::SnapshotProof& proof, const Tip& tip);
// What a proof from this node's own store claims. Nothing if there is none for that height.
Result<std::optional<pb::SnapshotClaim>> endorsed_at(const Store& store, Height height);

class SnapshotEndorsements {
 public:
  static Result<SnapshotEndorsements> load(const Store& store);

  // `below` is the tip that the block extends.
  void apply(const Block& block, const Tip& below, Batch& batch);

  // The highest. Its height is 0 if there is none.
  const pb::SnapshotClaim& endorsed() const { return endorsed_; }
  Height claimed_by(NodeId peer) const;

  // Nodes may have deleted the blocks up to the endorsed snapshot, and could then not tell a replay
  // from a new transaction. Changes to sensors and configurations are never deleted.
  Result<void, Refusal> check_unexpired(const Transaction& transaction) const;

 private:
  struct Claim {
    pb::SnapshotClaim claim;
    Transaction transaction;
  };

  void tally(const pb::SnapshotClaim& claim, const Tip& tip, Batch& batch);

  // Each peer's latest.
  std::map<NodeId, Claim> claims_;
  pb::SnapshotClaim endorsed_;
};

}  // namespace bbox::ledger
