// The versions of the readings in a peer's segments, by sensor and index.
#pragma once

#include "ledger/store/findings.h"
#include "ledger/store/segment_catalog.h"

namespace bbox::ledger {

struct IndexedChain {
  uint32_t number = 0;
  SensorId id;
  uint8_t flags = 0;
};

// The key and the bounds of one record of findings.
struct FindingsEntry {
  uint32_t sensor = 0;
  uint32_t bucket = 0;
  // Of its segment.
  Height last;
  FindingsBounds bounds;

  static Result<FindingsEntry> parse(ByteView key, ByteView value);
  void add_to(pb::GoneReadings& gone) const;
};

class PackedIndex {
 public:
  PackedIndex(const Store& store, std::shared_ptr<const SegmentCatalog> segments)
      : store_(&store), segments_(std::move(segments)) {}

  const SegmentCatalog& segments() const { return *segments_; }

  // As in ReadingIndex, but the records of several segments are not sorted together.
  Result<void> find(const IndexedChain& chain, uint32_t first, uint32_t last,
                    std::vector<Version>& records) const;
  Result<std::optional<uint32_t>> next_bucket(uint32_t sensor, uint32_t from, Period period,
                                              uint32_t limit) const;
  // Whether it may hold a version from index `first` to `last` that was heard in the period.
  Result<bool> may_hold(uint32_t sensor, uint32_t first, uint32_t last, Period period) const;
  // Requires that none above the bucket `limit` is gone. Its `highest` is 0 if none is.
  Result<pb::GoneReadings> gone(uint32_t sensor, uint32_t limit) const;

  // Visits the findings of the buckets from `from` to `limit`, in order of bucket and of segment.
  using EntryVisitor = std::function<Result<bool>(const FindingsEntry&, ByteView findings)>;
  Result<void> scan(uint32_t sensor, uint32_t from, uint32_t limit,
                    const EntryVisitor& visit) const;

 private:
  const Store* store_;
  std::shared_ptr<const SegmentCatalog> segments_;
  mutable RecordReader reader_;
};

}  // namespace bbox::ledger
