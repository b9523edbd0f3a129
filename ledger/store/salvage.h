// What can still be read of a damaged data folder, whether or not RocksDB opens it.
#pragma once

#include <memory>

#include "core/file.h"
#include "ledger/store/store.h"

namespace bbox::ledger {

// A store that cannot be written. It has each block and journal record whose checksum holds, and
// as its head the highest such block. The journal may have records that had been erased. The folder
// must not change meanwhile.
Result<std::unique_ptr<Store>> salvage(const Path& folder, const Path& archive = {});

}  // namespace bbox::ledger
