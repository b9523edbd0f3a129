// The committed readings, by sensor and index. Recent ones are in an index that holds its own copy
// of each payload, and older ones in segments; a query reads no block.
#pragma once

#include <map>
#include <optional>
#include <vector>

#include "ledger/state/registry.h"
#include "ledger/state/status.h"
#include "ledger/store/chain.h"
#include "ledger/store/packed_index.h"
#include "ledger/store/reading_index.h"
#include "ledger/store/store.h"

namespace bbox::ledger {

struct ReadingPage {
  // In order of index, then of commit.
  std::vector<Judged> items;
  // The `after` of the next page, if there may be one.
  std::optional<uint32_t> next;
  // Set if the query reaches into what is gone.
  std::optional<pb::GoneReadings> gone;
};

struct Query {
  uint32_t after = 0;
  // The versions of one index stay on one page, even if they alone are more than this.
  size_t limit = 1'000;
  // Also those that are not served.
  bool all = false;
  // Of hearing.
  Period period{};
  // No index above this is read.
  uint32_t up_to = UINT32_MAX;
  // Versions. It bounds the work of a query that passes over those which it does not serve.
  size_t most_examined = 100'000;
};

// The versions in a range of indexes at three moments, each in order of index and then of commit.
struct VersionsAround {
  std::vector<Judged> before;
  std::vector<Judged> after;
  std::vector<Judged> now;
};

class History {
 public:
  // Each sensor's key at every multiple of this is kept, so no old key costs more hashes.
  static constexpr uint32_t kMilestoneSpacing = 256;

  // As of the store's last checkpoint.
  static Result<History> load(const Store& store, std::shared_ptr<const SegmentCatalog> segments);

  // For another thread, which may only read that chain, and must have a copy of it. A read can fail
  // once this history has moved on, and is then to be tried with a new copy.
  History copy_for(const Sensor& sensor) const;

  // The indexes up to its `highest` have lost some or all of their versions. So that no status is
  // wrong, none is given for those that are also below the floor.
  Result<pb::GoneReadings> gone(const Sensor& sensor) const;

  // The versions from index `first` to `last`, which share a bucket, in order of index, then of
  // commit.
  Result<std::vector<Version>> versions(const Sensor& sensor, uint32_t first, uint32_t last) const;
  // The earliest committed version at the next index that has one.
  Result<std::optional<Version>> first_above(const Sensor& sensor, uint32_t index) const;
  Result<ReadingPage> read(const Sensor& sensor, const Query& query) const;
  // The same from the highest index down. The page's `next` is the `up_to` of the next.
  Result<ReadingPage> read_back(const Sensor& sensor, const Query& query) const;

  // The versions at one index, with their statuses.
  Result<std::vector<Judged>> read_one(const Sensor& sensor, uint32_t index) const;
  // The same just before a transaction, when the sensor's newest key was at `newest`.
  Result<std::vector<Judged>> read_before(const Sensor& sensor, uint32_t index, Place place,
                                          uint32_t newest) const;
  // From index `first` to `last`, which share a bucket: just before and after a transaction that
  // moved the newest key between those two indexes, and now.
  Result<VersionsAround> read_around(const Sensor& sensor, uint32_t first, uint32_t last,
                                     Place place, std::pair<uint32_t, uint32_t> newest) const;
  // Gives versions() their statuses, with no key known above `newest`.
  Result<std::vector<Judged>> judge(const Sensor& sensor, std::vector<Version> versions,
                                    uint32_t newest) const;

  // Requires index < sensor.newest.index. `cursor` starts empty, and makes calls at falling indexes
  // cheap.
  Result<bool> seal_holds(const Sensor& sensor, uint32_t index, Content content,
                          std::optional<Anchor>& cursor) const;

  // The known key from which `index` is cheapest to check: the nearest at or above it, or else the
  // sensor's newest.
  Result<Anchor> key_near(const Sensor& sensor, uint32_t index) const;
  // Requires a multiple of kMilestoneSpacing that the chain has reached.
  Result<Anchor> milestone(const Sensor& sensor, uint32_t index) const;

  uint64_t pages_read() const { return index_.pages_read() + segment_reads(); }
  uint64_t segment_reads() const { return packed_.segments().pages_read(); }
  const ReadingIndex& recent() const { return index_; }
  void set_first_page(uint64_t number) { index_.set_first_page(number); }

  void set_open_snapshot(Height height) { open_snapshot_ = height; }
  // Validation has looked at the versions of this index. The open snapshot gains those from before
  // it.
  Result<void> note_revisit(const Sensor& sensor, uint32_t index);

  // A version, or an amendment to one.
  Result<void> add(const Sensor& sensor, const Version& version) {
    return index_.add(sensor.number, version);
  }
  // The same for one that is serialised.
  Result<void> add(const Sensor& sensor, const Reading& reading, ByteView version) {
    return index_.add(sensor.number, reading.index, reading.received, version);
  }
  // For add().
  void prefetch(uint32_t number) const { index_.prefetch(number); }
  void add_milestone(const SensorId& sensor, const Anchor& milestone);

  // After either, the batch must be written before the history is used again.
  void save(Batch& batch);
  Result<void> checkpoint(Batch& batch);

 private:
  friend class BulkReader;

  History(const Store& store, ReadingIndex reading_index, PackedIndex packed)
      : store_(&store), index_(std::move(reading_index)), packed_(std::move(packed)) {}

  // Versions and amendments.
  Result<std::vector<Version>> find_records(const Sensor& sensor, uint32_t first,
                                            uint32_t last) const;
  Result<void> find_inherited(const Sensor& sensor, uint32_t first, uint32_t last,
                              std::vector<Version>& found) const;
  // One above `limit` may be passed over.
  Result<std::optional<uint32_t>> next_bucket(const Sensor& sensor, uint32_t from,
                                              Period period = {},
                                              uint32_t limit = UINT32_MAX) const;
  Result<std::optional<uint32_t>> last_bucket(const Sensor& sensor, uint32_t lowest,
                                              uint32_t highest, Period period) const;
  // Those that the query asks for, in one bucket. Adds the number of all to `examined`.
  Result<std::vector<Judged>> select(const Sensor& sensor, uint32_t first, uint32_t last,
                                     const Query& query, size_t& examined) const;
  // Gives the index after which to read.
  Result<uint32_t> pass_over_gone(const Sensor& sensor, const Query& query,
                                  ReadingPage& page) const;
  Result<std::vector<Version>> versions_before(const Sensor& sensor, uint32_t first, uint32_t last,
                                               std::optional<Place> place) const;

  const Store* store_;
  ReadingIndex index_;
  PackedIndex packed_;
  Height open_snapshot_;
  // Since the last save.
  Batch revisits_;
  // Since the last checkpoint.
  std::map<std::pair<SensorId, uint32_t>, ChainKey> milestones_;
};

// For whoever can do without the versions in a segment that cannot be read now.
template <class T>
Result<std::vector<T>> if_available(Result<std::vector<T>> versions) {
  if (!versions && versions.error().code == Error::unavailable) return std::vector<T>();
  return versions;
}

}  // namespace bbox::ledger
