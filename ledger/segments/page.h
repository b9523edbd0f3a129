// A segment's readings lie in pages, by sensor and index. docs/formats.md has the layout.
#pragma once

#include <array>
#include <optional>
#include <span>
#include <vector>

#include "ledger/blocks/readings.h"
#include "ledger/segments/column.h"

namespace bbox::ledger {

// A chunk is what a segment holds of one bucket of one chain.
struct ChunkId {
  SensorId sensor;
  uint32_t bucket = 0;
  uint8_t flags = 0;

  static ChunkId read(ColumnReader& column);
  void append_to(Bytes& column) const;
  bool sealed() const { return (flags & sensor::kSealed) != 0; }

  friend auto operator<=>(const ChunkId&, const ChunkId&) = default;
};

struct PackedReading {
  uint32_t index = 0;
  // A segment's transactions count from 0.
  uint32_t transaction = 0;
  Timestamp received;
  // A seal that follows from the next key is left out.
  Content content;
};

struct PackedChunk {
  ChunkId id;
  // At the index of its last reading.
  ChainKey key;
  // In order of index, then of commit. Never empty.
  std::span<const PackedReading> readings;
};

using SealBytes = FixedBytes<sensor::kSealSize, struct SealBytesTag>;

// The keys from a chunk's first reading to its last, and the seals that they give.
class ChunkKeys {
 public:
  // The chunk must outlive all later calls.
  void derive(const PackedChunk& chunk);
  // The same for several, in half the time or less.
  static void derive_each(std::span<const PackedChunk> chunks, std::span<ChunkKeys> keys);

  const ChainKey& at(uint32_t index) const { return keys_[index % kBucketSize]; }
  bool gives_seal_of(const PackedReading& reading) const;
  // For a sealed chunk.
  SealBytes seal_of(const PackedReading& reading) const;

 private:
  SealBytes derived_seal(const PackedReading& reading) const;

  const PackedChunk* chunk_ = nullptr;
  std::array<ChainKey, kBucketSize> keys_;
};

class PageWriter {
 public:
  // Chunks must come in order of id.
  void add(const PackedChunk& chunk);
  bool empty() const { return size_ == 0; }
  bool full() const { return size_ >= kFullAt; }
  std::vector<Bytes> columns(bool crosswise) const;

 private:
  static constexpr size_t kFullAt = 64 << 10;

  std::vector<Bytes> columns_;
  std::vector<uint32_t> payload_sizes_;
  size_t size_ = 0;
  uint64_t first_transaction_ = 0;
  uint64_t first_time_ = 0;
};

class Page {
 public:
  // Nothing if it is malformed, or has more readings than `most`.
  static std::optional<Page> parse(Bytes bytes, size_t most);
  Page(Page&&) = default;
  Page& operator=(Page&&) = default;
  ~Page() = default;

  const std::vector<PackedChunk>& chunks() const { return chunks_; }
  // Null if there is none.
  const PackedChunk* find(const ChunkId& id) const;
  // What its views point into.
  const SharedBytes& bytes() const { return bytes_; }

 private:
  Page() = default;

  SharedBytes bytes_;
  std::vector<PackedChunk> chunks_;
  std::vector<PackedReading> readings_;
};

}  // namespace bbox::ledger
