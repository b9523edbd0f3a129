// What has befallen a data folder, as far as consensus must know. An orderer clears the flags once
// it votes again.
#pragma once

#include "ledger/store/store.h"

namespace bbox::ledger {

struct StartFlags {
  // Consensus may begin anew from this ledger, though not every member has said that it has no
  // more. So it is at a network's first start, and after an import.
  bool may_found = false;
  // The end of the folder's log was lost, and with it perhaps a vote.
  bool lost_writes = false;
  // The ledger has been taken back from the losing branch of a fork.
  bool left_branch = false;
  // The operator has given up whatever this ledger lacks.
  bool resumed = false;

  static Result<StartFlags> load(const Store& store);
  // Adds those that are set to those in the store.
  void raise(Batch& batch) const;
  static void clear(Batch& batch);

  bool any() const { return may_found || lost_writes || left_branch || resumed; }
};

}  // namespace bbox::ledger
