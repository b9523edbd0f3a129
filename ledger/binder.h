// Files versions in sheets (ledger/sheet.h), and finds them again.
//
// A write costs the store one key for a few hundred readings, however many sensors there are.
// Sheets go to the store as they fill, and the links that lead to them only at a checkpoint; so
// after a crash the later sheets are out of reach, and are written again.
#pragma once

#include <map>
#include <vector>

#include "core/proto/store.pb.h"
#include "ledger/shard_marks.h"
#include "ledger/sheet.h"
#include "ledger/store.h"

namespace bbox::ledger {

using Version = pb::Version;

class Binder {
 public:
  static constexpr size_t kSheetSize = 32 << 10;
  // Past this, sheets are closed before they are full.
  static constexpr size_t kMaxOpenBytes = 16 << 20;

  // A sensor's highest bucket. Its link changes most often, and so stays in memory.
  struct Top {
    uint32_t bucket = 0;
    Link link;
  };

  // As of the store's last checkpoint.
  static Result<Binder> load(const Store& store);

  // Sensors go by number.
  Result<void> add(uint32_t sensor, const Version& version);
  void prefetch(uint32_t sensor) const;

  // Appends the versions from index `first` to `last`, which share a bucket, in order of index and
  // then of commit.
  Result<void> find(uint32_t sensor, uint32_t first, uint32_t last,
                    std::vector<Version>& versions) const;
  // The first bucket from this one on that may hold a version heard in the period.
  Result<std::optional<uint32_t>> next_bucket(uint32_t sensor, uint32_t from,
                                              Period period = {}) const;

  uint64_t last_sheet() const { return last_sheet_; }
  const std::vector<Top>& tops() const { return tops_; }

  // After either, the batch must be written before the binder is used again.
  void save_closed_sheets(Batch& batch);
  Result<void> checkpoint(Batch& batch);

 private:
  using Place = std::pair<uint32_t, uint32_t>;  // sensor, bucket

  struct OpenSheet {
    struct Entry {
      uint32_t sensor;
      uint32_t index;
      uint32_t offset;
      uint32_t size;
      Timestamp received;

      Place place() const { return {sensor, bucket_of(index)}; }
    };

    Bytes items;
    std::vector<Entry> entries;
  };

  explicit Binder(const Store& store) : store_(&store) {}

  const OpenSheet& open_sheet(uint32_t sensor) const;
  Result<void> close(OpenSheet& slot);
  Result<Link> link_to(Place place) const;
  void relink(Place place, const Link& link);
  // Empty if it is missing.
  Result<Bytes> sheet(uint64_t number) const;

  const Store* store_;
  std::vector<OpenSheet> open_;  // by shard
  size_t open_bytes_ = 0;
  size_t next_to_close_ = 0;
  uint64_t last_sheet_ = 0;
  std::map<uint64_t, Bytes> closed_;

  std::vector<Top> tops_;  // by sensor, in whole shards
  ShardMarks changed_tops_;
  std::map<Place, Link> changed_links_;
};

}  // namespace bbox::ledger
