#include "ledger/state/history.h"

#include <algorithm>

#include "ledger/store/keys.h"

namespace bbox::ledger {
namespace {

// Bounds the work of a query that passes over versions which it does not serve.
constexpr size_t kMaxExamined = 100'000;

// Just past the versions that share the index of versions[first].
template <class Index>
size_t end_of_index(size_t first, size_t size, Index index_at) {
  size_t end = first;
  while (end < size && index_at(end) == index_at(first)) ++end;
  return end;
}

}  // namespace

Result<History> History::load(const Store& store) {
  ReadingIndex reading_index = BBOX_TRY(ReadingIndex::load(store));
  return History(store, std::move(reading_index));
}

Result<std::vector<Version>> History::versions(const Sensor& sensor, uint32_t first,
                                               uint32_t last) const {
  std::vector<Version> found;
  if (const auto read = index_.find(sensor.number, first, last, found); !read)
    return read.error().within(sensor.full_name());
  return found;
}

Result<std::optional<Version>> History::first_above(const Sensor& sensor, uint32_t index) const {
  while (index < sensor.newest.index) {
    const auto bucket = BBOX_TRY(index_.next_bucket(sensor.number, bucket_of(index + 1)));
    if (!bucket) break;
    const uint32_t first = std::max(index + 1, *bucket * kBucketSize);
    index = last_in_bucket(first);
    std::vector<Version> found = BBOX_TRY(versions(sensor, first, index));
    if (!found.empty()) return std::optional(std::move(found.front()));
  }
  return std::optional<Version>();
}

Result<std::vector<ReadingPage::Item>> History::judge(const Sensor& sensor,
                                                      std::vector<Version> versions) const {
  std::vector<Evidence> evidence(versions.size());
  std::optional<Anchor> key;
  for (size_t i = versions.size(); i-- > 0;) {
    const uint32_t index = versions[i].index();
    evidence[i].late = versions[i].late();
    if (!sensor.sealed() || index >= sensor.newest.index) continue;
    const bool matches = BBOX_TRY(seal_holds(sensor, index, content_of(versions[i]), key));
    evidence[i].seal = matches ? Evidence::Seal::matches : Evidence::Seal::broken;
  }

  std::vector<ReadingPage::Item> items;
  items.reserve(versions.size());
  while (items.size() < versions.size()) {
    const size_t first = items.size();
    const size_t end =
        end_of_index(first, versions.size(), [&](size_t i) { return versions[i].index(); });
    for (size_t i = first; i < end; ++i) {
      items.push_back({std::move(versions[i]),
                       status_of(evidence[i], std::span(evidence).subspan(first, end - first))});
    }
  }
  return items;
}

Result<ReadingPage> History::read(const Sensor& sensor, const Query& query) const {
  ReadingPage page;
  size_t examined = 0;
  for (uint32_t last = query.after; last < UINT32_MAX;) {
    const auto bucket =
        BBOX_TRY(index_.next_bucket(sensor.number, bucket_of(last + 1), query.period));
    if (!bucket) break;
    const uint32_t from = std::max(last + 1, *bucket * kBucketSize);
    last = last_in_bucket(from);
    std::vector<Version> found = BBOX_TRY(versions(sensor, from, last));
    examined += found.size();

    std::vector<ReadingPage::Item> items = BBOX_TRY(judge(sensor, std::move(found)));
    std::erase_if(items, [&](const ReadingPage::Item& item) {
      const Timestamp received = from_unix_ms(item.version.received_ms());
      return (!query.all && !is_served(item.status)) || !query.period.meets(received, received);
    });
    for (size_t first = 0; first < items.size();) {
      const size_t end =
          end_of_index(first, items.size(), [&](size_t i) { return items[i].version.index(); });
      if (!page.items.empty() && page.items.size() + (end - first) > query.limit) {
        page.next = page.items.back().version.index();
        return page;
      }
      for (; first < end; ++first) page.items.push_back(std::move(items[first]));
    }
    if (examined >= kMaxExamined) {
      page.next = last;
      break;
    }
  }
  return page;
}

Result<std::vector<ReadingPage::Item>> History::read_one(const Sensor& sensor,
                                                         uint32_t index) const {
  return judge(sensor, BBOX_TRY(versions(sensor, index, index)));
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
  return milestone(sensor, static_cast<uint32_t>(above));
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

Result<void> History::checkpoint(Batch& batch) {
  for (const auto& [place, key] : std::exchange(milestones_, {}))
    batch.put(keys::milestone(place.first, place.second), key.copy());
  return index_.checkpoint(batch);
}

}  // namespace bbox::ledger
