#pragma once

#include <memory>

#include "core/file.h"
#include "ledger/store/store.h"

namespace bbox::ledger {

// Opens a data folder, creating it if need be, and locks it against other processes. A folder
// that fails with Error::damaged is left as it was. It remembers the last archive folder that it
// was given.
Result<std::unique_ptr<Store>> open_store(const Path& folder, const Path& archive = {});

// The folder as it is now, even while a node runs in it. Changes nothing there.
Result<std::unique_ptr<Store>> open_store_read_only(const Path& folder);

// The same, but it passes over damage in the log, and so may lack any write.
Result<std::unique_ptr<Store>> open_store_despite_damage(const Path& folder);

// An empty store in the system's temporary folder, removed at the end of its life.
Result<std::unique_ptr<Store>> open_scratch_store();

}  // namespace bbox::ledger
