// The snapshots in a node's store: completes a peer's own, and drops those of no more use.
#pragma once

#include <set>

#include "ledger/snapshots/snapshot.h"
#include "ledger/state/snapshot_schedule.h"

namespace bbox::ledger {

class HeldSnapshots {
 public:
  // A node that deletes keeps each one that its blocks go on from, so that all can be verified.
  HeldSnapshots(Store& store, const Chain& chain, bool deletes)
      : store_(store), chain_(chain), deletes_(deletes) {}

  // `schedule` is a peer's. The records of `arriving` are being fetched.
  Result<void> maintain(const SnapshotSchedule* schedule, Height arriving);
  // The store has been given one.
  void reconsider() { considered_.reset(); }

  // Of those that it holds and that are endorsed. 0 if there is none.
  Height newest_endorsed() const { return endorsed_.empty() ? Height() : *endorsed_.rbegin(); }
  // A peer's own, of the last snapshot that has been closed. Its height is 0 if there is none.
  const pb::SnapshotClaim& latest_claim() const { return latest_claim_; }
  // Fails if the ledger endorses another state than this peer has.
  const Result<void>& health() const { return health_; }

 private:
  Result<void> seal(Height height);
  Result<void> take_stock(Height closed);
  Result<void> drop_all_but(const std::set<Height>& wanted);

  Store& store_;
  const Chain& chain_;
  bool deletes_;
  // The heights that the last look depended on.
  std::optional<std::array<Height, 5>> considered_;
  std::set<Height> endorsed_;
  pb::SnapshotClaim latest_claim_;
  Height previous_claim_;
  Result<void> health_;
};

}  // namespace bbox::ledger
