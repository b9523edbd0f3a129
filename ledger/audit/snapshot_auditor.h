// Holds each snapshot that the ledger endorses against the state that a replay has come to.
#pragma once

#include "ledger/snapshots/snapshot.h"

namespace bbox::ledger {

class SnapshotAuditor {
 public:
  // `start` is the snapshot that the replay in `scratch` began at, or 0.
  SnapshotAuditor(Store& scratch, Height start) : scratch_(scratch), start_(start) {}

  // After the replay has saved what the block has changed. `open` is its open snapshot.
  Result<void> check(const Extension& extension, const pb::BlockOutcome& outcome, Height open);
  // Fails unless the blocks so far have endorsed the one that the replay began at.
  Result<void> check_start() const;

 private:
  Store& scratch_;
  Height start_;
  bool start_endorsed_ = false;
  SnapshotEndorsements endorsements_;
  // Of the blocks at which snapshots fell, since the last that was endorsed.
  std::map<Height, Digest> hashes_;
};

}  // namespace bbox::ledger
