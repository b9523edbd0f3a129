#pragma once

#include "ledger/state/state.h"

namespace bbox::ledger {

// Where a replay began: at the genesis block, or at a snapshot.
struct ReplayStart {
  Height height;
  // By sensor's number. Each one's newest index there.
  std::vector<uint32_t> newest{};

  uint32_t newest_of(const Sensor& sensor) const {
    return sensor.number < newest.size() ? newest[sensor.number] : 0;
  }
};

// Holds a peer's stored sensors and readings against those that a replay has built in `scratch`.
// Both must be at a checkpoint, of the same height. An error names the block where it can.
Result<void> audit_state(const Store& store, const Store& scratch, const State& replayed,
                         const ReplayStart& start);

}  // namespace bbox::ledger
