#include "ledger/history.h"

#include <algorithm>

#include "ledger/keys.h"

namespace bbox::ledger {
namespace {

constexpr uint32_t kBucketSize = 128;
constexpr uint32_t kLastBucket = UINT32_MAX / kBucketSize;
constexpr size_t kItemHeaderSize = 3;
// Bounds the work of a query that passes over versions which it does not serve.
constexpr size_t kMaxExamined = 100'000;

uint32_t bucket_of(uint32_t index) { return index / kBucketSize; }

// Just past the versions that share the index of versions[first].
template <class Index>
size_t end_of_index(size_t first, size_t size, Index index_at) {
  size_t end = first;
  while (end < size && index_at(end) == index_at(first)) ++end;
  return end;
}

}  // namespace

Result<History::Bucket> History::first_bucket(const SensorId& sensor, uint32_t first,
                                              uint32_t last) const {
  const auto unsaved = chunks_.lower_bound({sensor, first});
  const bool has_unsaved = unsaved != chunks_.end() && unsaved->first <= Slot(sensor, last);
  uint32_t bucket = has_unsaved ? unsaved->first.second : last;

  Bytes joined;
  const Key prefix = keys::chunks(sensor);
  BBOX_TRY(
      store_->scan(prefix, big_endian(first), [&](ByteView key, ByteView value) -> Result<bool> {
        if (key.size() < prefix.bytes.size() + sizeof bucket)
          return fail("the stored key {} is damaged", to_hex(key));
        const auto found = read_big_endian<uint32_t>(key.substr(prefix.bytes.size()));
        if (found > bucket) return false;
        bucket = found;
        joined += value;
        return true;
      }));
  if (has_unsaved && unsaved->first.second == bucket) joined += unsaved->second;

  return Bucket{bucket, std::move(joined)};
}

// Appends the versions from index `first` to `last`, and passes over the others unparsed.
Result<void> History::unpack(const Bucket& bucket, uint32_t first, uint32_t last,
                             std::vector<Version>& versions, size_t limit) {
  const auto damaged = [&] {
    return fail("the stored readings from index {} are damaged", bucket.number * kBucketSize);
  };
  std::vector<std::pair<uint32_t, ByteView>> wanted;
  for (ByteView rest = bucket.chunks; !rest.empty();) {
    if (rest.size() < kItemHeaderSize || octets(rest)[0] >= kBucketSize) return damaged();
    const uint32_t index = bucket.number * kBucketSize + octets(rest)[0];
    const ByteView item = rest.substr(kItemHeaderSize, read_big_endian<uint16_t>(rest.substr(1)));
    if (index >= first && index <= last) wanted.emplace_back(index, item);
    rest.remove_prefix(kItemHeaderSize + item.size());
  }
  // Items lie in the order of their commits.
  std::ranges::sort(wanted, {},
                    [](const auto& item) { return std::pair(item.first, item.second.data()); });
  wanted.resize(std::min(wanted.size(), limit));
  versions.reserve(versions.size() + wanted.size());
  for (const auto& [index, item] : wanted) {
    Version& version = versions.emplace_back();
    if (!version.ParseFromArray(item.data(), static_cast<int>(item.size())) ||
        version.index() != index)
      return damaged();
  }
  return {};
}

Result<std::vector<Version>> History::versions(const SensorId& sensor, uint32_t first,
                                               uint32_t last) const {
  std::vector<Version> found;
  for (uint32_t number = bucket_of(first); number <= bucket_of(last);) {
    const Bucket bucket = BBOX_TRY(first_bucket(sensor, number, bucket_of(last)));
    BBOX_TRY(unpack(bucket, first, last, found).within("sensor " + sensor.hex()));
    number = bucket.number + 1;
  }
  return found;
}

Result<std::optional<Version>> History::first_above(const SensorId& sensor, uint32_t index) const {
  std::vector<Version> found;
  for (uint32_t number = bucket_of(index);
       number <= kLastBucket && index < UINT32_MAX && found.empty();) {
    const Bucket bucket = BBOX_TRY(first_bucket(sensor, number, kLastBucket));
    BBOX_TRY(unpack(bucket, index + 1, UINT32_MAX, found, 1).within("sensor " + sensor.hex()));
    number = bucket.number + 1;
  }
  return found.empty() ? std::nullopt : std::optional(std::move(found.front()));
}

Result<std::vector<Page::Item>> History::judge(const Sensor& sensor,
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

  std::vector<Page::Item> items;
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

Result<Page> History::read(const Sensor& sensor, const Query& query) const {
  Page page;
  size_t examined = 0;
  for (uint32_t number = bucket_of(query.after);
       number <= kLastBucket && query.after < UINT32_MAX;) {
    const Bucket bucket = BBOX_TRY(first_bucket(sensor.id(), number, kLastBucket));
    number = bucket.number + 1;
    std::vector<Version> versions;
    BBOX_TRY(unpack(bucket, query.after + 1, UINT32_MAX, versions).within(sensor.full_name()));
    if (versions.empty()) continue;
    const uint32_t last = versions.back().index();
    examined += versions.size();

    std::vector<Page::Item> items = BBOX_TRY(judge(sensor, std::move(versions)));
    std::erase_if(items,
                  [&](const Page::Item& item) { return !query.all && !is_served(item.status); });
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

Result<std::vector<Page::Item>> History::read_one(const Sensor& sensor, uint32_t index) const {
  return judge(sensor, BBOX_TRY(versions(sensor.id(), index, index)));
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

void History::add(const SensorId& sensor, const Version& version) {
  Bytes& chunk = chunks_[{sensor, bucket_of(version.index())}];
  const size_t size = version.ByteSizeLong();
  append_big_endian(chunk, static_cast<uint8_t>(version.index() % kBucketSize));
  append_big_endian(chunk, static_cast<uint16_t>(size));
  version.AppendToString(&chunk);
  unsaved_bytes_ += kItemHeaderSize + size;
}

void History::add_milestone(const SensorId& sensor, const Anchor& milestone) {
  milestones_.emplace(Slot(sensor, milestone.index), milestone.key);
  unsaved_bytes_ += sizeof(Slot) + sizeof(ChainKey);
}

void History::save(Height checkpoint, Batch& batch) {
  for (const auto& [slot, key] : milestones_)
    batch.put(keys::milestone(slot.first, slot.second), key.copy());
  for (auto& [slot, chunk] : chunks_) {
    Key key = keys::chunks(slot.first);
    key.bytes += big_endian(slot.second) + big_endian(checkpoint.value);
    batch.put(std::move(key), std::move(chunk));
  }
  milestones_.clear();
  chunks_.clear();
  unsaved_bytes_ = 0;
}

}  // namespace bbox::ledger
