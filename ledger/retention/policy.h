// Which segments leave a data folder, and which files are joined. Both go by whole files.
#pragma once

#include "ledger/retention/storage_settings.h"
#include "ledger/segments/segment_file.h"

namespace bbox::ledger {

// Always segments that follow one another.
using SegmentRun = std::span<const SegmentEntry>;

// The rest of a size limit is room for recent blocks, which take several times their packed size.
inline uint64_t high_water(uint64_t retain_bytes) { return retain_bytes / 4 * 3; }

// The oldest, if they are due to go. They go a sixteenth of a limit at a time. None ends above
// `last`. A node that deletes forgets those in its archive too.
SegmentRun segments_to_retire(SegmentRun all, const StorageSettings& settings,
                              uint64_t stored_bytes, Timestamp now, Height last);

// If the data folder has too many files: the smallest few that are neighbours.
SegmentRun segments_to_join(SegmentRun all, size_t most_files);

// Of those that are in the data folder.
uint64_t local_bytes(SegmentRun run);

// Those in the same file as one of them.
SegmentRun file_around(SegmentRun all, const SegmentEntry& entry);

}  // namespace bbox::ledger
