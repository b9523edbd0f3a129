// The committed readings, by sensor and index: an index of the blocks that holds its own copy of
// each payload, so that a query reads no block.
#pragma once

#include <map>
#include <optional>
#include <vector>

#include "ledger/state/registry.h"
#include "ledger/state/status.h"
#include "ledger/store/chain.h"
#include "ledger/store/reading_index.h"
#include "ledger/store/store.h"

namespace bbox::ledger {

struct ReadingPage {
  // In order of index, then of commit.
  std::vector<Judged> items;
  // The `after` of the next page, if there may be one.
  std::optional<uint32_t> next;
};

struct Query {
  uint32_t after = 0;
  // The versions of one index stay on one page, even if they alone are more than this.
  size_t limit = 1'000;
  // Also those that are not served.
  bool all = false;
  // Of hearing.
  Period period{};
};

class History {
 public:
  // Each sensor's key at every multiple of this is kept, so no old key costs more hashes.
  static constexpr uint32_t kMilestoneSpacing = 256;

  // As of the store's last checkpoint.
  static Result<History> load(const Store& store);

  // The versions from index `first` to `last`, which share a bucket, in order of index, then of
  // commit.
  Result<std::vector<Version>> versions(const Sensor& sensor, uint32_t first, uint32_t last) const;
  // The earliest committed version at the next index that has one.
  Result<std::optional<Version>> first_above(const Sensor& sensor, uint32_t index) const;
  Result<ReadingPage> read(const Sensor& sensor, const Query& query) const;

  // The versions at one index, with their statuses.
  Result<std::vector<Judged>> read_one(const Sensor& sensor, uint32_t index) const;
  // The same just before a transaction, when the sensor's newest key was at `newest`.
  Result<std::vector<Judged>> read_before(const Sensor& sensor, uint32_t index, Place place,
                                          uint32_t newest) const;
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

  uint64_t pages_read() const { return index_.pages_read(); }

  // A version, or an amendment to one.
  Result<void> add(const Sensor& sensor, const Version& version) {
    return index_.add(sensor.number, version);
  }
  // For add().
  void prefetch(uint32_t number) const { index_.prefetch(number); }
  void add_milestone(const SensorId& sensor, const Anchor& milestone);

  // After either, the batch must be written before the history is used again.
  void save_closed_pages(Batch& batch) { index_.save_closed_pages(batch); }
  Result<void> checkpoint(Batch& batch);

 private:
  History(const Store& store, ReadingIndex reading_index)
      : store_(&store), index_(std::move(reading_index)) {}

  Result<std::vector<Version>> versions_before(const Sensor& sensor, uint32_t first, uint32_t last,
                                               std::optional<Place> place) const;

  const Store* store_;
  ReadingIndex index_;
  // Since the last checkpoint.
  std::map<std::pair<SensorId, uint32_t>, ChainKey> milestones_;
};

}  // namespace bbox::ledger
