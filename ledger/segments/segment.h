// A run of blocks, packed: a head, and parts that are each a zstd frame. docs/formats.md has the
// layout. The head holds a hash of every part, so its own hash stands for the whole segment.
#pragma once

#include <functional>
#include <vector>

#include "ledger/segments/page.h"

namespace bbox::ledger {

// A block's header and certificate, as they are in the block.
struct PackedHeader {
  Bytes header;
  Bytes certificate;
};

// Where each of a segment's transactions lies.
struct Outline {
  struct Block {
    Timestamp time;
    uint32_t first_transaction = 0;
  };
  struct Transaction {
    uint32_t block = 0;  // counts from the segment's first
    NodeId proposer;
    uint32_t readings = 0;
  };

  std::vector<Block> blocks;
  std::vector<Transaction> transactions;
};

// Reads only what it is asked for, and checks that first. Several threads may use one.
class Segment {
 public:
  static constexpr std::string_view kOpening = "bbox segment ";
  static constexpr uint64_t kVersion = 1;

  // What a reader accepts. A writer stops well short, so that any one block still fits.
  static constexpr uint32_t kMostBlocks = 1 << 16;
  static constexpr uint32_t kMostItems = 1 << 23;  // readings, and likewise transactions
  static constexpr uint64_t kMostExpandedBytes = 512 << 20;

  // The pages follow these.
  enum Part : uint8_t { kHeaders, kOutline, kBodies, kFirstPage };
  using Check = FixedBytes<16, struct PartCheckTag>;

  // Gives fewer bytes only at the end of the file.
  using ReadAt = std::function<Result<Bytes>(uint64_t offset, size_t size)>;

  // A fault in the bytes is Error::damaged.
  static Result<Segment> open(ReadAt read);
  static Result<Segment> open(SharedBytes bytes);

  Height first() const { return first_; }
  Height last() const { return {first_.value + blocks_ - 1}; }
  const Digest& digest() const { return digest_; }
  uint64_t size() const { return parts_.back().offset + parts_.back().stored; }
  size_t parts() const { return parts_.size(); }
  size_t pages() const { return parts_.size() - kFirstPage; }

  // As it is stored. The head comes before the first part.
  const Bytes& stored_head() const { return head_; }
  Result<Bytes> stored_part(size_t number) const;
  Result<Bytes> part(size_t number) const;

  Result<std::vector<PackedHeader>> headers() const;
  Result<Outline> outline() const;
  Result<Bytes> bodies() const { return part(kBodies); }
  Result<Page> page(size_t number) const;
  // The only page that can hold the chunk.
  std::optional<size_t> page_for(const ChunkId& id) const;

 private:
  struct Extent {
    uint64_t offset = 0;
    uint32_t stored = 0;
    uint32_t expanded = 0;
    Check check;
  };

  bool parse_head(ByteView head);

  ReadAt read_;
  Bytes head_;
  Digest digest_;
  Height first_;
  uint32_t blocks_ = 0;
  uint32_t readings_ = 0;
  Digest previous_;
  std::vector<Extent> parts_;
  std::vector<ChunkId> first_chunks_;  // of the pages
};

inline Error malformed_part(size_t number) {
  return fail(Error::damaged, "its part {} is malformed", number);
}

}  // namespace bbox::ledger
