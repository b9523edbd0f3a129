// How much of a data folder is known to be on disk. RocksDB takes a log or a manifest that has been
// cut short for one that a crash interrupted, and so opens at an older state in silence. This mark
// is written after what it vouches for, so a folder that falls short of it has lost data.
#pragma once

#include <optional>

#include "core/file.h"
#include "core/types.h"

namespace bbox::ledger {

struct Watermark {
  static constexpr std::string_view kFile = "bbox.synced";

  // The sequence number of the last write that was synced.
  uint64_t sequence = 0;
  // The oldest log that RocksDB needs.
  uint64_t first_log = 0;
  uint64_t manifest = 0;
  uint64_t manifest_size = 0;
  Digest manifest_hash;

  // Nothing in a folder that earlier software wrote, or if the mark itself is torn.
  static std::optional<Watermark> load(const Path& folder);
  // Always of one size, so that it can be written in place.
  Bytes encode() const;

  // Takes the first `size` bytes of the manifest of that name.
  Result<void> cover_manifest(const Path& file, uint64_t size);
};

// What a folder's files show before RocksDB is let at them.
struct Inspection {
  bool empty = false;
  // The run that wrote the manifest kept a mark, as software of version 1 does not.
  bool marked = false;
  uint64_t synced = 0;
  // Each log that ends in bytes which cannot be read, and where those start. If later logs go on
  // regardless, none of this was synced, and they are listed too, from their first byte.
  std::vector<std::pair<Path, size_t>> torn_logs;
};

// Fails with Error::damaged if opening the folder would lose more than the end of its log.
Result<Inspection> inspect_folder(const Path& folder);

// The manifest that the file CURRENT names.
Result<Path> current_manifest(const Path& folder);

}  // namespace bbox::ledger
