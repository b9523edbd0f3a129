// Readings as a transaction carries them: packed into columns, in runs per sensor.
#pragma once

#include <span>
#include <vector>

#include "core/crypto/frame.h"
#include "core/result.h"
#include "core/time.h"

namespace bbox::pb {
class Readings;
}

namespace bbox::ledger {

constexpr size_t kMaxReadingsPerTransaction = 8'192;
// Checking its chains may cost an endorser or a committer this many hashes, which takes about 13
// ms. Runs past that are refused. A longer gap is bridged by runs that only disclose a key.
constexpr uint32_t kMaxHashesPerTransaction = 1 << 18;

// A sensor's indexes fall into buckets, each of which takes one look-up in a peer's index.
constexpr uint32_t kBucketSize = 256;
inline uint32_t bucket_of(uint32_t index) { return index / kBucketSize; }
inline uint32_t last_in_bucket(uint32_t index) { return index | (kBucketSize - 1); }

// A reading at or below its sensor's newest index must be looked up, and its seal takes an old key.
// That counts as so many hashes. `below` is the index of the reading before it in its run, or 0.
inline uint32_t cost_of_old_reading(uint32_t index, uint32_t below, uint32_t newest) {
  if (index > newest || (below != 0 && bucket_of(below) == bucket_of(index))) return 0;
  return 4 * std::min(newest - index + 1, kBucketSize);
}

struct Reading {
  uint32_t index = 0;
  Content content;
  Timestamp received;
};

// Readings of one sensor, in rising order of index, and one key that vouches for them all.
struct Run {
  SensorId sensor;
  uint8_t flags = 0;
  Anchor anchor;
  // Its readings are those from `first` to just before `end` in the batch.
  size_t first = 0;
  size_t end = 0;
};

// Holds views of the frames or of the message that it was made from.
struct ReadingBatch {
  NodeId proposer;
  std::vector<Run> runs;
  std::vector<Reading> readings;

  // Frames must come sorted by sensor, then by index.
  void add(const Frame& frame, Timestamp received);

  // The index just below the run's first reading, or below its key if it has none.
  uint32_t index_before(const Run& run) const {
    return (run.first < run.end ? readings[run.first].index : run.anchor.index) - 1;
  }

  pb::Readings pack() const;
  static Result<ReadingBatch> unpack(const pb::Readings& columns, bool may_be_keyed = true);
};

// One bit for each reading of a batch, lowest bit first. Bits past the end are clear.
inline bool bit_at(ByteView bitmap, size_t position) {
  return position / 8 < bitmap.size() && (octets(bitmap)[position / 8] >> position % 8 & 1) != 0;
}

inline void set_bit(Bytes& bitmap, size_t position) {
  if (position / 8 >= bitmap.size()) bitmap.resize(position / 8 + 1);
  writable_octets(bitmap)[position / 8] |= static_cast<uint8_t>(1 << position % 8);
}

}  // namespace bbox::ledger
