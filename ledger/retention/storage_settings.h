#pragma once

#include <optional>

#include "core/file.h"
#include "ledger/segments/segment_builder.h"

namespace bbox::ledger {

// What a node's operator decides about its disk.
struct StorageSettings {
  // Limits on the data folder. What is past either goes to the archive folder, or is deleted.
  std::optional<uint64_t> retain_bytes{};
  std::optional<Duration> retain_for{};
  Path archive_folder{};
  bool deletes = false;

  // With less than this free, the node takes no blocks.
  uint64_t reserve_bytes = 128 << 20;

  SegmentLimits segment{};
  // In the data folder. Past this, neighbours are joined.
  size_t most_segment_files = 128;
  // Without, all work is done at once in the calling thread.
  bool threads = false;
  // Further threads that share the packing of a segment.
  size_t helpers = 0;
};

}  // namespace bbox::ledger
