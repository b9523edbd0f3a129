#pragma once

#include "ledger/state/state.h"

namespace bbox::ledger {

// Holds a peer's stored sensors and readings against those that a replay has built in `scratch`.
// Both must be at a checkpoint, of the same height. An error names the block where it can.
Result<void> audit_state(const Store& store, const Store& scratch, const State& replayed);

}  // namespace bbox::ledger
