// Puts a rebuilt store in a data folder's place. The old files stay, in a folder inside it. All
// happens within the data folder, which may be a mount point. The caller holds its lock.
#pragma once

#include "core/file.h"

namespace bbox::ledger {

// An empty place for the new store. What an earlier try left there is removed.
Result<Path> begin_swap(const Path& folder);
// Once the new store is closed. Gives the place of the old files.
Result<Path> commit_swap(const Path& folder);
// Completes a commit that a crash interrupted.
Result<void> finish_swap(const Path& folder);

}  // namespace bbox::ledger
