#pragma once

#include "ledger/retention/storage_settings.h"
#include "ledger/store/block_reader.h"

namespace bbox::ledger {

// Brings a node's store up to the last of these blocks, durably. It must be empty, or hold their
// beginning, as after an earlier try that was cut short. It is packed if there is `storage`. Gives
// the tip.
Result<Tip> restore(BlockReader& blocks, Store& store, const Genesis& genesis, msp::Role role,
                    const Progress& progress, const std::optional<StorageSettings>& storage = {});

// Builds a peer's ledger in an empty store from the blocks in another, and trusts nothing there. If
// old blocks are gone, it starts from a snapshot that the rest endorse.
Result<Tip> replay(const Store& source, Store& fresh, const Genesis& genesis,
                   const Progress& progress);

}  // namespace bbox::ledger
