#pragma once

#include "ledger/store/block_reader.h"

namespace bbox::ledger {

// Brings a node's store up to the last of these blocks, durably. It must be empty, or hold their
// beginning, as after an earlier try that was cut short. Gives the tip.
Result<Tip> restore(BlockReader& blocks, Store& store, const Genesis& genesis, msp::Role role,
                    const Progress& progress);

}  // namespace bbox::ledger
