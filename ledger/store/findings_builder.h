// Takes a new segment's readings out of the pages of a peer's ReadingIndex.
#pragma once

#include "core/pacer.h"
#include "ledger/store/packed_index.h"

namespace bbox::ledger {

// A peer's index at a checkpoint.
struct IndexView {
  uint64_t first_page = 1;
  uint64_t last_page = 0;
  // By number.
  std::vector<IndexedChain> chains;
};

// Adds the segment's findings to the batch, and the erasing of the pages that they replace. Gives
// the new first page. The segment must end no higher than the checkpoint. It only reads the store.
Result<uint64_t> build_findings(const Store& store, const IndexView& index, const Segment& segment,
                                const Pacer& pacer, Batch& batch);

}  // namespace bbox::ledger
