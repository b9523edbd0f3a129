// One process to a data folder. The kernel holds the lock, so it ends with its process.
#pragma once

#include <optional>

#include "core/file.h"

namespace bbox::ledger {

constexpr std::string_view kLockFile = "bbox.lock";

// The folder is locked until the descriptor is closed.
Result<Descriptor> lock_folder(const Path& folder);

// The id of the process that holds the lock. Not for a process that may hold it itself: closing
// any descriptor of the lock file would release it.
std::optional<int> folder_holder(const Path& folder);

}  // namespace bbox::ledger
