// Packs blocks into a segment.
#pragma once

#include <functional>

#include "core/pacer.h"
#include "ledger/blocks/block.h"
#include "ledger/segments/segment.h"

namespace bbox::ledger {

// A segment ends with the block that reaches any of these.
struct SegmentLimits {
  uint64_t block_bytes = 48 << 20;
  uint32_t blocks = 4'096;
  // Readings and transactions.
  uint32_t items = 1 << 20;
};

struct SegmentOrder {
  Height first;
  // It goes no further, and may end sooner.
  Height last;
  SegmentLimits limits{};
  // Asked several times for each block.
  std::function<Result<SharedBytes>(Height)> read;
  // Sees each block that goes in, once.
  std::function<void(const Block&)> visit = nullptr;
  Pacer pacer{};
  // Threads that share the work. The segment is the same with any number.
  size_t helpers = 0;
};

// Succeeds only if every block comes back from the result byte for byte.
Result<SharedBytes> build_segment(const SegmentOrder& order);

}  // namespace bbox::ledger
