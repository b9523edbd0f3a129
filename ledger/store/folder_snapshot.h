// A data folder as it was at one moment, though a node runs in it. RocksDB cannot open a folder
// that another process is writing: it may miss a log, or look for a table that has been compacted
// away.
#pragma once

#include <vector>

#include "core/file.h"

namespace bbox::ledger {

// A temporary folder with a copy of the manifest, and links to the files that it names.
class FolderSnapshot {
 public:
  static Result<FolderSnapshot> take(const Path& folder);

  const Path& path() const { return folder_.path(); }
  // Is due again once the logs have been read, which may have come to refer to newer ones.
  Result<void> pin_bulk_files(const Path& folder);

 private:
  explicit FolderSnapshot(TemporaryPath folder) : folder_(std::move(folder)) {}

  Result<bool> try_to_fill(const Path& source);
  Result<void> pin(const Path& file, const Path& name);

  TemporaryPath folder_;
  // Of files that could not be linked, and are too large to copy.
  std::vector<Descriptor> held_;
};

}  // namespace bbox::ledger
