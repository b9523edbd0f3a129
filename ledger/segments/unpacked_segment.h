// A segment with its readings sorted back into their transactions, and all keys and seals derived.
// That takes as much memory as its blocks and a half; any block is then quick to rebuild.
#pragma once

#include "core/pacer.h"
#include "ledger/segments/segment.h"

namespace bbox::ledger {

class UnpackedSegment {
 public:
  static Result<UnpackedSegment> of(const Segment& segment, const Pacer& pacer = {});

  // Requires one of its heights. Block::parse checks the result against the Merkle root.
  Result<Bytes> block(Height height) const;

 private:
  static constexpr size_t kChunksAtOnce = 16;

  struct Row {
    SensorId sensor;
    Timestamp received;
    ByteView payload;
    Anchor anchor;
    uint8_t flags = 0;
    SealBytes seal;
  };
  // A block that is stored as it is, or else the remainders of its transactions.
  struct Body {
    bool whole = false;
    ByteView bytes;
  };

  Result<void> read_pages(const Segment& segment, const Pacer& pacer);
  // False if its readings do not fit the outline.
  bool add_rows(const PackedChunk& chunk, const ChunkKeys& keys, std::span<uint32_t> next_rows);
  ReadingBatch batch_of(uint32_t transaction) const;

  Height first_;
  std::vector<PackedHeader> headers_;
  Outline outline_;
  std::vector<Body> bodies_;
  // By transaction, and in each by sensor and index.
  std::vector<Row> rows_;
  std::vector<uint32_t> first_rows_;
  // What the views point into.
  std::vector<SharedBytes> parts_;
};

}  // namespace bbox::ledger
