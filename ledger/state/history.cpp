#include "ledger/state/history.h"

#include <algorithm>

#include "ledger/state/proof.h"
#include "ledger/store/keys.h"

namespace bbox::ledger {
namespace {

// Just past the versions that share the index of items[first].
size_t end_of_index(size_t first, std::span<const Judged> items) {
  size_t end = first;
  while (end < items.size() && items[end].version.index() == items[first].version.index()) ++end;
  return end;
}

// Applies each amendment to its version, and leaves out what came at or after `place`.
Result<std::vector<Version>> fold(const Sensor& sensor, std::vector<Version> records,
                                  std::optional<Place> place) {
  size_t kept = 0;
  size_t first_at_index = 0;
  for (Version& record : records) {
    if (place && Place{{record.height()}, record.transaction()} >= *place) continue;
    if (kept > 0 && records[kept - 1].index() != record.index()) first_at_index = kept;
    if (record.amends() == 0) {
      records[kept++].Swap(&record);
    } else if (record.amends() <= kept - first_at_index) {
      amend(records[first_at_index + record.amends() - 1], record);
    } else {
      return fail("the stored reading {} of {} is damaged", record.index(), sensor.full_name());
    }
  }
  records.resize(kept);
  return records;
}

// They must have their seals.
void give_statuses(std::span<Judged> items) {
  for (size_t first = 0; first < items.size();) {
    const auto rivals = items.subspan(first, end_of_index(first, items) - first);
    uint32_t nth = 0;
    for (Judged& item : rivals) {
      item.status = status_of(item, rivals);
      item.nth = ++nth;
    }
    first += rivals.size();
  }
}

// Moves the versions of one index after another to the page. False if they do not all fit.
bool add_to_page(std::span<Judged> items, size_t limit, ReadingPage& page) {
  for (size_t first = 0; first < items.size();) {
    const size_t end = end_of_index(first, items);
    if (!page.items.empty() && page.items.size() + (end - first) > limit) return false;
    for (; first < end; ++first) page.items.push_back(std::move(items[first]));
  }
  return true;
}

}  // namespace

Result<History> History::load(const Store& store, std::shared_ptr<const SegmentCatalog> segments) {
  ReadingIndex reading_index = BBOX_TRY(ReadingIndex::load(store));
  return History(store, std::move(reading_index), {store, std::move(segments)});
}

History History::copy_for(const Sensor& sensor) const {
  History copy(*store_, index_.copy_for(sensor.number), {*store_, packed_.segments().copy()});
  copy.open_snapshot_ = open_snapshot_;
  copy.milestones_ = {milestones_.lower_bound({sensor.id(), 0}),
                      milestones_.upper_bound({sensor.id(), UINT32_MAX})};
  return copy;
}

Result<pb::GoneReadings> History::gone(const Sensor& sensor) const {
  return packed_.gone(sensor.number, bucket_of(sensor.next_floor));
}

Result<std::vector<Version>> History::find_records(const Sensor& sensor, uint32_t first,
                                                   uint32_t last) const {
  std::vector<Version> found;
  if (first <= sensor.floor)
    first = std::max(first, std::min(BBOX_TRY(gone(sensor)).highest(), sensor.floor) + 1);
  if (first > last) return found;
  const SegmentCatalog& segments = packed_.segments();
  if (first <= sensor.next_floor && open_snapshot_ < segments.first_held())
    BBOX_TRY(find_inherited(sensor, first, last, found));
  BBOX_TRY(packed_.find({sensor.number, sensor.id(), sensor.flags}, first, last, found));
  const auto older = std::ssize(found);
  BBOX_TRY(index_.find(sensor.number, first, last, found));
  // A page stays until all of it has been packed.
  const auto is_packed = [&](const Version& it) {
    return it.height() < segments.packed_end().value;
  };
  found.erase(std::remove_if(found.begin() + older, found.end(), is_packed), found.end());
  if (!std::ranges::is_sorted(found, {}, &Version::index))
    std::ranges::stable_sort(found, {}, &Version::index);
  return found;
}

// A node that has started from the open snapshot has nothing else from before it.
Result<void> History::find_inherited(const Sensor& sensor, uint32_t first, uint32_t last,
                                     std::vector<Version>& found) const {
  return store_->scan(keys::snapshot(open_snapshot_, keys::revisited(sensor.number)),
                      big_endian(first), [&](ByteView key, ByteView value) -> Result<bool> {
                        const auto list = decode<pb::Versions>(value);
                        if (!list || list->versions().empty()) return damaged_record(key);
                        if (list->versions(0).index() > last) return false;
                        found.insert(found.end(), list->versions().begin(), list->versions().end());
                        return true;
                      });
}

Result<void> History::note_revisit(const Sensor& sensor, uint32_t index) {
  if (index > sensor.next_floor) return {};
  pb::Versions list;
  for (Version& version :
       BBOX_TRY(versions_before(sensor, index, index, Place{open_snapshot_.next()})))
    *list.add_versions() = std::move(version);
  if (!list.versions().empty()) {
    revisits_.put(keys::snapshot(open_snapshot_, keys::revisited(sensor.number, index)),
                  list.SerializeAsString());
  }
  return {};
}

Result<std::optional<uint32_t>> History::next_bucket(const Sensor& sensor, uint32_t from,
                                                     Period period, uint32_t limit) const {
  const auto packed = BBOX_TRY(packed_.next_bucket(sensor.number, from, period, limit));
  if (packed == from) return packed;
  const auto recent = BBOX_TRY(index_.next_bucket(sensor.number, from, period));
  return packed && recent ? std::min(packed, recent) : std::max(packed, recent);
}

Result<std::vector<Version>> History::versions(const Sensor& sensor, uint32_t first,
                                               uint32_t last) const {
  return versions_before(sensor, first, last, std::nullopt);
}

Result<std::vector<Version>> History::versions_before(const Sensor& sensor, uint32_t first,
                                                      uint32_t last,
                                                      std::optional<Place> place) const {
  return fold(sensor, BBOX_TRY(find_records(sensor, first, last).within(sensor.full_name())),
              place);
}

Result<VersionsAround> History::read_around(const Sensor& sensor, uint32_t first, uint32_t last,
                                            Place place,
                                            std::pair<uint32_t, uint32_t> newest) const {
  const std::vector<Version> records =
      BBOX_TRY(find_records(sensor, first, last).within(sensor.full_name()));
  VersionsAround around;
  around.now = BBOX_TRY(judge(sensor, BBOX_TRY(fold(sensor, records, {})), sensor.newest.index));
  // A seal is what it is now, from the moment that a key can check it.
  const auto as_of = [&](Place then, uint32_t newest_then) -> Result<std::vector<Judged>> {
    std::vector<Judged> items;
    auto now = around.now.begin();
    for (Version& version : BBOX_TRY(fold(sensor, records, then))) {
      while (now->version.index() < version.index()) ++now;
      const Seal seal = version.index() < newest_then ? now->seal : Seal::unchecked;
      items.push_back({std::move(version), seal});
      ++now;
    }
    give_statuses(items);
    return items;
  };
  around.before = BBOX_TRY(as_of(place, newest.first));
  around.after = BBOX_TRY(as_of({place.height, place.position + 1}, newest.second));
  return around;
}

Result<std::optional<Version>> History::first_above(const Sensor& sensor, uint32_t index) const {
  while (index < sensor.newest.index) {
    const auto bucket = BBOX_TRY(next_bucket(sensor, bucket_of(index + 1)));
    if (!bucket) break;
    const uint32_t first = std::max(index + 1, *bucket * kBucketSize);
    index = last_in_bucket(first);
    std::vector<Version> found = BBOX_TRY(versions(sensor, first, index));
    if (!found.empty()) return std::optional(std::move(found.front()));
  }
  return std::optional<Version>();
}

Result<std::vector<Judged>> History::judge(const Sensor& sensor, std::vector<Version> versions,
                                           uint32_t newest) const {
  std::vector<Judged> items(versions.size());
  std::optional<Anchor> key;
  for (size_t i = versions.size(); i-- > 0;) {
    const Version& version = items[i].version = std::move(versions[i]);
    if (!sensor.sealed() || version.index() >= newest) continue;
    const bool matches = BBOX_TRY(seal_holds(sensor, version.index(), content_of(version), key));
    items[i].seal = matches ? Seal::matches : Seal::broken;
  }
  give_statuses(items);
  return items;
}

Result<uint32_t> History::pass_over_gone(const Sensor& sensor, const Query& query,
                                         ReadingPage& page) const {
  if (query.after >= sensor.next_floor) return query.after;
  const pb::GoneReadings lost = BBOX_TRY(gone(sensor));
  if (query.after >= lost.highest()) return query.after;
  // A reading that came late may be among them, though its block is still there.
  if (query.period.since <= from_unix_ms(lost.latest_ms()) ||
      BBOX_TRY(packed_.may_hold(sensor.number, query.after + 1, lost.highest(), query.period)))
    page.gone = lost;
  return lost.highest();
}

Result<std::vector<Judged>> History::select(const Sensor& sensor, uint32_t first, uint32_t last,
                                            const Query& query, size_t& examined) const {
  std::vector<Version> found = BBOX_TRY(versions(sensor, first, last));
  examined += found.size();
  std::vector<Judged> items = BBOX_TRY(judge(sensor, std::move(found), sensor.newest.index));
  std::erase_if(items, [&](const Judged& item) {
    const Timestamp received = from_unix_ms(item.version.received_ms());
    return (!query.all && !is_served(item.status)) || !query.period.meets(received, received);
  });
  return items;
}

Result<ReadingPage> History::read(const Sensor& sensor, const Query& query) const {
  ReadingPage page;
  size_t examined = 0;
  for (uint32_t last = BBOX_TRY(pass_over_gone(sensor, query, page));
       last < query.up_to && !page.next;) {
    const auto bucket = BBOX_TRY(next_bucket(sensor, bucket_of(last + 1), query.period));
    if (!bucket || *bucket > bucket_of(query.up_to)) break;
    const uint32_t from = std::max(last + 1, *bucket * kBucketSize);
    last = std::min(last_in_bucket(from), query.up_to);
    std::vector<Judged> items = BBOX_TRY(select(sensor, from, last, query, examined));
    if (!add_to_page(items, query.limit, page)) {
      page.next = page.items.back().version.index();
    } else if (examined >= query.most_examined) {
      page.next = last;
    }
  }
  return page;
}

// A store scans only upwards, so this bisects. The bucket `lowest` must be one that it could give.
Result<std::optional<uint32_t>> History::last_bucket(const Sensor& sensor, uint32_t lowest,
                                                     uint32_t highest, Period period) const {
  if (highest < lowest) return std::optional<uint32_t>();
  for (uint32_t middle = highest; lowest < highest; middle = highest - (highest - lowest) / 2) {
    const auto next = BBOX_TRY(next_bucket(sensor, middle, period, highest));
    if (next && *next <= highest) {
      lowest = *next;
    } else {
      highest = middle - 1;
    }
  }
  return std::optional(lowest);
}

Result<ReadingPage> History::read_back(const Sensor& sensor, const Query& query) const {
  ReadingPage page;
  const uint32_t after = BBOX_TRY(pass_over_gone(sensor, query, page));
  uint32_t last = std::min(query.up_to, sensor.newest.index);
  const auto lowest = last > after
                          ? BBOX_TRY(next_bucket(sensor, bucket_of(after + 1), query.period))
                          : std::nullopt;
  // At first it reads no more than would fill the page.
  size_t span = std::min<size_t>(query.limit, kBucketSize);
  for (size_t examined = 0; lowest && last > after && !page.next; span = kBucketSize) {
    const auto bucket = BBOX_TRY(last_bucket(sensor, *lowest, bucket_of(last), query.period));
    if (!bucket) break;
    last = std::min(last, last_in_bucket(*bucket * kBucketSize));
    if (last <= after) break;
    if (page.items.size() >= query.limit || examined >= query.most_examined) {
      page.next = last;
      break;
    }
    const uint32_t first = std::max(*bucket * kBucketSize,
                                    last - std::min(last - after, static_cast<uint32_t>(span)) + 1);
    std::vector<Judged> items = BBOX_TRY(select(sensor, first, last, query, examined));
    std::ranges::stable_sort(items, std::greater(),
                             [](const Judged& item) { return item.version.index(); });
    if (!add_to_page(items, query.limit, page)) page.next = page.items.back().version.index() - 1;
    last = first - 1;
  }
  // What is gone comes last.
  if (page.next) page.gone.reset();
  return page;
}

Result<std::vector<Judged>> History::read_one(const Sensor& sensor, uint32_t index) const {
  return judge(sensor, BBOX_TRY(versions(sensor, index, index)), sensor.newest.index);
}

Result<std::vector<Judged>> History::read_before(const Sensor& sensor, uint32_t index, Place place,
                                                 uint32_t newest) const {
  return judge(sensor, BBOX_TRY(versions_before(sensor, index, index, place)), newest);
}

Result<bool> History::seal_holds(const Sensor& sensor, uint32_t index, Content content,
                                 std::optional<Anchor>& cursor) const {
  const bool near = cursor && cursor->index > index && cursor->index - index <= kMilestoneSpacing;
  const Anchor next = (near ? *cursor : BBOX_TRY(key_near(sensor, index + 1))).at(index + 1);
  cursor = next;
  return seal_matches(sensor.id(), sensor.flags, index, content, next.key);
}

Result<Anchor> History::key_near(const Sensor& sensor, uint32_t index) const {
  const uint64_t spacing = kMilestoneSpacing;
  const uint64_t above = std::max<uint64_t>(1, (index + spacing - 1) / spacing) * spacing;
  if (above >= sensor.newest.index) return sensor.newest;
  auto known = milestone(sensor, static_cast<uint32_t>(above));
  // Those below the floor go with their blocks.
  if (known || above >= sensor.floor || packed_.segments().first_held() == Height()) return known;
  const uint64_t kept = (sensor.floor + spacing - 1) / spacing * spacing;
  if (kept >= sensor.newest.index) return sensor.newest;
  return milestone(sensor, static_cast<uint32_t>(kept));
}

Result<Anchor> History::milestone(const Sensor& sensor, uint32_t index) const {
  if (const auto found = milestones_.find({sensor.id(), index}); found != milestones_.end())
    return Anchor{index, found->second};
  const auto key =
      ChainKey::from(BBOX_TRY(store_->get(keys::milestone(sensor.id(), index))).value_or(""));
  if (!key) return fail("the stored key of {} at index {} is damaged", sensor.full_name(), index);
  return Anchor{index, *key};
}

void History::add_milestone(const SensorId& sensor, const Anchor& milestone) {
  milestones_.emplace(std::pair(sensor, milestone.index), milestone.key);
}

void History::save(Batch& batch) {
  std::ranges::move(std::exchange(revisits_, {}).changes, std::back_inserter(batch.changes));
  index_.save_closed_pages(batch);
}

Result<void> History::checkpoint(Batch& batch) {
  save(batch);
  for (const auto& [place, key] : std::exchange(milestones_, {}))
    batch.put(keys::milestone(place.first, place.second), key.copy());
  return index_.checkpoint(batch);
}

}  // namespace bbox::ledger
