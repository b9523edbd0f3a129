// The slow work on segments. Each reads the store and writes one new file, on any thread. None
// takes effect until its result has been put in the catalog.
#pragma once

#include "ledger/retention/storage_settings.h"
#include "ledger/store/findings_builder.h"

namespace bbox::ledger {

struct SegmentsWritten {
  std::vector<SegmentEntry> entries;
  // Goes to the store with them.
  Batch batch;
  // A peer's, if it has changed.
  std::optional<uint64_t> first_page;
};

// Each sets `at` to the block that it is reading, which after a failure is the one to suspect.

// Packs blocks from `first` on. `index` is a peer's, unless the blocks have been packed before.
Result<SegmentsWritten> pack_blocks(const Store& store, Height first, Height last,
                                    const SegmentLimits& limits, size_t helpers,
                                    const IndexView* index, const Pacer& pacer, Height& at);

// Copies segments that follow one another into one file, and checks them on the way.
Result<SegmentsWritten> copy_segments(const Store& store, std::vector<SegmentEntry> entries,
                                      Shelf to, const Pacer& pacer, Height& at);

}  // namespace bbox::ledger
