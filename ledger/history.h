// The committed readings, by sensor and index: an index of the blocks that holds its own copy of
// each payload, so that a query reads no block.
//
// Additions collect in memory and are saved in bulk, one chunk for each bucket of neighbouring
// indexes. Reads see them either way.
#pragma once

#include <map>
#include <optional>
#include <vector>

#include "core/proto/store.pb.h"
#include "ledger/registry.h"
#include "ledger/status.h"
#include "ledger/store.h"

namespace bbox::ledger {

using Version = pb::Version;

inline Content content_of(const Version& version) { return {version.payload(), version.seal()}; }

struct Page {
  struct Item {
    Version version;
    Status status;
  };

  // In order of index, then of commit.
  std::vector<Item> items;
  // The `after` of the next page, if there may be one.
  std::optional<uint32_t> next;
};

struct Query {
  uint32_t after = 0;
  // The versions of one index stay on one page, even if they alone are more than this.
  size_t limit = 1'000;
  // Also those that are disputed or forged.
  bool all = false;
};

class History {
 public:
  // Each sensor's key at every multiple of this is kept, so no old key costs more hashes.
  static constexpr uint32_t kMilestoneSpacing = 256;

  explicit History(const Store& store) : store_(&store) {}

  // The versions from index `first` to `last`, in order of index, then of commit.
  Result<std::vector<Version>> versions(const SensorId& sensor, uint32_t first,
                                        uint32_t last) const;
  // The earliest committed version at the next index that has one.
  Result<std::optional<Version>> first_above(const SensorId& sensor, uint32_t index) const;
  Result<Page> read(const Sensor& sensor, const Query& query) const;

  // The versions at one index, with their statuses.
  Result<std::vector<Page::Item>> read_one(const Sensor& sensor, uint32_t index) const;

  // Requires index < sensor.newest.index. `cursor` starts empty, and makes calls at falling indexes
  // cheap.
  Result<bool> seal_holds(const Sensor& sensor, uint32_t index, Content content,
                          std::optional<Anchor>& cursor) const;

  // The known key from which `index` is cheapest to check: the nearest at or above it, or else the
  // sensor's newest.
  Result<Anchor> key_near(const Sensor& sensor, uint32_t index) const;
  // Requires a multiple of kMilestoneSpacing that the chain has reached.
  Result<Anchor> milestone(const Sensor& sensor, uint32_t index) const;

  void add(const SensorId& sensor, const Version& version);
  void add_milestone(const SensorId& sensor, const Anchor& milestone);

  size_t unsaved_bytes() const { return unsaved_bytes_; }
  void save(Height checkpoint, Batch& batch);

 private:
  using Slot = std::pair<SensorId, uint32_t>;

  struct Bucket {
    uint32_t number = 0;
    Bytes chunks;  // end to end; empty if there is no such bucket
  };

  // The sensor's first bucket that holds anything, among buckets `first` to `last`.
  Result<Bucket> first_bucket(const SensorId& sensor, uint32_t first, uint32_t last) const;
  static Result<void> unpack(const Bucket& bucket, uint32_t first, uint32_t last,
                             std::vector<Version>& versions, size_t limit = SIZE_MAX);
  Result<std::vector<Page::Item>> judge(const Sensor& sensor, std::vector<Version> versions) const;

  const Store* store_;
  std::map<Slot, Bytes> chunks_;         // by bucket
  std::map<Slot, ChainKey> milestones_;  // by index
  size_t unsaved_bytes_ = 0;
};

}  // namespace bbox::ledger
