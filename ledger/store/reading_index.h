// The versions of recent readings, by sensor and index, in pages (ledger/store/index_page.h).
//
// A write costs the store one key for a few hundred readings, however many sensors there are.
// Pages go to the store as they fill, and the links that lead to them only at a checkpoint; so
// after a crash the later pages are out of reach, and are written again.
#pragma once

#include <bitset>
#include <map>
#include <vector>

#include "ledger/store/index_page.h"
#include "ledger/store/shard_marks.h"
#include "ledger/store/store.h"
#include "ledger/store/version_record.h"

namespace bbox::ledger {

class ReadingIndex {
 public:
  static constexpr size_t kPageSize = 32 << 10;
  // Past this, pages are closed before they are full.
  static constexpr size_t kMaxOpenBytes = 16 << 20;

  // A sensor's highest bucket. Its link changes most often, and so stays in memory.
  struct Top {
    uint32_t bucket = 0;
    PageLink link;
  };

  // As of the store's last checkpoint.
  static Result<ReadingIndex> load(const Store& store);

  // For another thread, which may only read that sensor's versions.
  ReadingIndex copy_for(uint32_t sensor) const;

  // Sensors go by number.
  Result<void> add(uint32_t sensor, const Version& version) {
    return add(sensor, version.index(), from_unix_ms(version.received_ms()),
               version.SerializeAsString());
  }
  Result<void> add(uint32_t sensor, uint32_t index, Timestamp received, ByteView version);
  void prefetch(uint32_t sensor) const;

  // Appends the versions from index `first` to `last`, which share a bucket, in order of index and
  // then of commit.
  Result<void> find(uint32_t sensor, uint32_t first, uint32_t last,
                    std::vector<Version>& versions) const;
  // The first bucket from this one on that may hold a version heard in the period.
  Result<std::optional<uint32_t>> next_bucket(uint32_t sensor, uint32_t from,
                                              Period period = {}) const;

  // How many pages look-ups have read, which is what they cost. One in memory counts as a part.
  uint64_t pages_read() const { return pages_read_ + pages_recalled_ / 16; }
  // The pages below this have been packed into segments, and links to them lead nowhere.
  uint64_t first_page() const { return first_page_; }
  void set_first_page(uint64_t number) { first_page_ = number; }
  uint64_t last_page() const { return last_page_; }
  const std::vector<Top>& tops() const { return tops_; }

  // After either, the batch must be written before the index is used again.
  void save_closed_pages(Batch& batch);
  Result<void> checkpoint(Batch& batch);

 private:
  using Place = std::pair<uint32_t, uint32_t>;  // sensor, bucket

  struct OpenPage {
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

  // Which of a bucket's indexes have a version, from one of them on.
  struct Occupancy {
    uint32_t from = 0;
    std::bitset<kBucketSize> taken;

    bool rules_out(uint32_t first, uint32_t last) const {
      return first >= from &&
             (taken >> first % kBucketSize << (kBucketSize - 1 - (last - first))).none();
    }
  };

  explicit ReadingIndex(const Store& store) : store_(&store) {}

  const OpenPage& open_page(uint32_t sensor) const;
  // Null if the index has nothing of its shard.
  const Top* top_of(uint32_t sensor) const {
    return sensor - first_sensor_ < tops_.size() ? &tops_[sensor - first_sensor_] : nullptr;
  }
  static void sort_by_place(std::span<const OpenPage::Entry> entries,
                            std::vector<OpenPage::Entry>& sorted);
  // Leaves it empty, with its memory.
  Result<void> close(OpenPage& open);
  Result<void> close_and_release(OpenPage& open);
  Result<PageLink> link_to(Place place) const;
  void relink(Place place, const PageLink& link);
  // Empty if it is missing. Valid until the next call.
  Result<ByteView> page(uint64_t number) const;

  const Store* store_;
  // Where `open_` and `tops_` start. It is 0 but in a copy.
  uint32_t first_sensor_ = 0;
  std::vector<OpenPage> open_;           // by shard
  std::vector<OpenPage::Entry> sorted_;  // kept for its memory
  size_t open_bytes_ = 0;
  size_t next_to_close_ = 0;
  uint64_t first_page_ = 1;
  uint64_t last_page_ = 0;
  std::map<uint64_t, Bytes> closed_;
  // Look-ups of neighbouring indexes read the same pages. A page's place is by its number.
  mutable std::vector<std::pair<uint64_t, Bytes>> recent_pages_{128};
  // Of buckets that took several pages to read, until the next checkpoint. A backlog that fills
  // their gaps then reads none.
  mutable std::map<Place, Occupancy> occupancy_;
  mutable uint64_t pages_read_ = 0;
  mutable uint64_t pages_recalled_ = 0;

  std::vector<Top> tops_;  // by sensor, in whole shards
  ShardMarks changed_tops_;
  std::map<Place, PageLink> changed_links_;
};

}  // namespace bbox::ledger
