// What validation made of the readings in one chunk of a segment. Segments hold blocks alone, and
// so are the same on peers and orderers; with this beside them they are a peer's index.
//
//   lowest and highest index within the bucket, earliest time of hearing, latest less earliest
//   the number of kinds, and each with its size: a Version, without what the segment has
//   for each reading 0 if it left no record, or else its kind from 1; left out if all are of kind 1
#pragma once

#include "ledger/segments/segment.h"
#include "ledger/store/reading_index.h"

namespace bbox::ledger {

// Of the readings that left a record.
struct FindingsBounds {
  uint32_t lowest = UINT32_MAX;
  uint32_t highest = 0;
  Timestamp earliest = Timestamp::max();
  Timestamp latest = Timestamp::min();

  static FindingsBounds read(uint32_t bucket, ColumnReader& findings);
  void cover(uint32_t index, Timestamp received);

  friend bool operator==(const FindingsBounds&, const FindingsBounds&) = default;
};

// `kinds` has an item for each of the chunk's readings, which is null if that left no record.
Bytes encode_findings(const PackedChunk& chunk, std::span<const Bytes* const> kinds);

// What findings say of each of a chunk's readings.
class ChunkFindings {
 public:
  // False if they do not fit the chunk.
  bool read(const PackedChunk& chunk, ByteView findings);

  std::span<Version> kinds() { return kinds_; }
  // For each reading: 0 if it left no record, or else its kind from 1.
  std::span<const uint32_t> codes() const { return codes_; }

 private:
  std::vector<Version> kinds_;
  std::vector<uint32_t> codes_;
};

// Turns a chunk and its findings into records like those of the ReadingIndex.
class RecordReader {
 public:
  // Visits those from index `first` to `last`. An amendment has no time of hearing. False if the
  // findings do not fit the chunk.
  bool read(const Segment& segment, const Outline& outline, const PackedChunk& chunk,
            ByteView findings, std::pair<uint32_t, uint32_t> indexes,
            const std::function<void(const Version&)>& visit);

 private:
  // Kept for their memory.
  ChunkKeys keys_;
  ChunkFindings found_;
};

}  // namespace bbox::ledger
