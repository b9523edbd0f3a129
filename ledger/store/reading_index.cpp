#include "ledger/store/reading_index.h"

#include <algorithm>
#include <numeric>
#include <ranges>

#include "core/prefetch.h"
#include "ledger/store/keys.h"

namespace bbox::ledger {
namespace {

constexpr size_t kMostOccupancies = 16'384;
constexpr size_t kTopSize = sizeof(uint32_t) + PageLink::kSize;

Error damaged_links(ByteView key) { return fail("the stored record {} is damaged", to_hex(key)); }

std::optional<Chunk> chunk_in(ByteView page, uint32_t sensor, uint32_t bucket) {
  auto chunk = Chunk::take(page);
  while (chunk && (chunk->sensor != sensor || chunk->bucket != bucket)) chunk = Chunk::take(page);
  return chunk;
}

// False if the chunk is damaged.
bool unpack(Chunk chunk, uint32_t first, uint32_t last, std::vector<Version>& versions,
            std::bitset<kBucketSize>& taken) {
  while (const auto item = chunk.take_item()) {
    taken.set(item->index % kBucketSize);
    if (item->index < first || item->index > last) continue;
    Version& version = versions.emplace_back();
    if (!version.ParseFromArray(item->version.data(), static_cast<int>(item->version.size())) ||
        version.index() != item->index)
      return false;
  }
  return chunk.items.empty();
}

}  // namespace

Result<ReadingIndex> ReadingIndex::load(const Store& store) {
  ReadingIndex reading_index(store);
  reading_index.first_page_ = BBOX_TRY(store.get_number(keys::first_page())).value_or(1);
  reading_index.last_page_ = BBOX_TRY(store.get_number(keys::last_page())).value_or(0);
  BBOX_TRY(store.scan(keys::top_buckets(), "", [&](ByteView key, ByteView value) -> Result<bool> {
    const auto shard = static_cast<uint32_t>(reading_index.open_.size());
    if (key != keys::top_buckets(shard).bytes || value.size() != kShardSize * kTopSize)
      return damaged_links(key);
    reading_index.open_.emplace_back();
    for (; !value.empty(); value.remove_prefix(kTopSize))
      reading_index.tops_.push_back(
          {read_big_endian<uint32_t>(value), PageLink::read(value.substr(sizeof shard))});
    return true;
  }));
  return reading_index;
}

ReadingIndex ReadingIndex::copy_for(uint32_t sensor) const {
  ReadingIndex copy(*store_);
  copy.first_page_ = first_page_;
  copy.last_page_ = last_page_;
  copy.closed_ = closed_;
  const Top* top = top_of(sensor);
  if (top == nullptr) return copy;
  copy.first_sensor_ = sensor;
  copy.tops_ = {*top};
  copy.open_ = {open_page(sensor)};
  copy.changed_links_ = {changed_links_.lower_bound({sensor, 0}),
                         changed_links_.upper_bound({sensor, UINT32_MAX})};
  return copy;
}

Result<void> ReadingIndex::add(uint32_t sensor, uint32_t index, Timestamp received,
                               ByteView version) {
  while (sensor >= tops_.size()) {
    changed_tops_.mark(static_cast<uint32_t>(tops_.size()));
    tops_.resize(tops_.size() + kShardSize);
    open_.emplace_back();
  }
  if (const auto known = occupancy_.find({sensor, bucket_of(index)}); known != occupancy_.end())
    known->second.taken.set(index % kBucketSize);
  OpenPage& open = open_[sensor / kShardSize];
  const size_t size = Chunk::kItemHeaderSize + version.size();
  OpenPage::Entry& entry = open.entries.emplace_back();
  entry = {sensor, index, static_cast<uint32_t>(open.items.size()), static_cast<uint32_t>(size),
           received};
  open.items.push_back(static_cast<char>(index % kBucketSize));
  open.items.push_back(static_cast<char>(version.size() >> 8));
  open.items.push_back(static_cast<char>(version.size()));
  open.items += version;
  open_bytes_ += size;

  // A shard that has filled one page is likely to fill the next.
  if (open.items.size() >= kPageSize) BBOX_TRY(close(open));
  while (open_bytes_ > kMaxOpenBytes)
    BBOX_TRY(close_and_release(open_[next_to_close_++ % open_.size()]));
  return {};
}

void ReadingIndex::prefetch(uint32_t sensor) const {
  constexpr size_t kUsualItem = 128;
  const OpenPage& open = open_page(sensor);
  if (open.entries.empty()) return;
  bbox::prefetch(open.entries.back());
  prefetch_bytes({open.items.data() + open.items.size(),
                  std::min(kUsualItem, open.items.capacity() - open.items.size())});
}

// They are in order of commit, and stay so within a chunk. Buckets seldom fall.
void ReadingIndex::sort_by_place(std::span<const OpenPage::Entry> entries,
                                 std::vector<OpenPage::Entry>& sorted) {
  std::array<uint32_t, kShardSize> next{};
  for (const OpenPage::Entry& entry : entries) ++next[entry.sensor % kShardSize];
  std::exclusive_scan(next.begin(), next.end(), next.begin(), 0U);
  sorted.resize(entries.size());
  for (const OpenPage::Entry& entry : entries) sorted[next[entry.sensor % kShardSize]++] = entry;
  if (!std::ranges::is_sorted(sorted, {}, &OpenPage::Entry::place))
    std::ranges::stable_sort(sorted, {}, &OpenPage::Entry::place);
}

Result<void> ReadingIndex::close_and_release(OpenPage& open) {
  OpenPage taken = std::exchange(open, {});
  return close(taken);
}

Result<void> ReadingIndex::close(OpenPage& open) {
  if (open.entries.empty()) return {};
  const Bytes& items = open.items;
  open_bytes_ -= items.size();
  prefetch_bytes(items);
  sort_by_place(open.entries, sorted_);
  const std::vector<OpenPage::Entry>& entries = sorted_;

  Bytes& page = closed_[++last_page_];
  page.reserve(items.size() +
               std::min<size_t>(entries.size(), 2 * kShardSize) * Chunk::kHeaderSize);
  for (auto entry = entries.begin(); entry != entries.end();) {
    const Place place = entry->place();
    size_t size = 0;
    auto end = entry;
    for (; end != entries.end() && end->place() == place; ++end) size += end->size;
    PageLink link = BBOX_TRY(link_to(place));
    Chunk::append_header(place.first, place.second, link, size, page);
    for (; entry != end; ++entry) {
      page.append(items, entry->offset, entry->size);
      link.cover(entry->index, entry->received);
    }
    link.page = last_page_;
    relink(place, link);
  }
  open.items.clear();
  open.entries.clear();
  return {};
}

Result<PageLink> ReadingIndex::link_to(Place place) const {
  const auto [sensor, bucket] = place;
  const Top* top = top_of(sensor);
  if (top == nullptr || bucket > top->bucket) return PageLink();
  if (bucket == top->bucket) return top->link;
  if (const auto found = changed_links_.find(place); found != changed_links_.end())
    return found->second;
  const Key key = keys::bucket(sensor, bucket);
  const std::optional<Bytes> stored = BBOX_TRY(store_->get(key));
  if (stored && stored->size() != PageLink::kSize) return damaged_links(key.bytes);
  const PageLink link = stored ? PageLink::read(*stored) : PageLink();
  // A copy would find the versions of its open page there again.
  if (link.page > last_page_) return damaged_links(key.bytes);
  return link;
}

void ReadingIndex::relink(Place place, const PageLink& link) {
  const auto [sensor, bucket] = place;
  Top& top = tops_[sensor];
  if (bucket < top.bucket) {
    changed_links_[place] = link;
    return;
  }
  if (bucket > top.bucket && top.link.page != 0) changed_links_[{sensor, top.bucket}] = top.link;
  top = {bucket, link};
  changed_tops_.mark(sensor);
}

const ReadingIndex::OpenPage& ReadingIndex::open_page(uint32_t sensor) const {
  static const OpenPage none;
  return top_of(sensor) != nullptr ? open_[(sensor - first_sensor_) / kShardSize] : none;
}

Result<ByteView> ReadingIndex::page(uint64_t number) const {
  auto& [recent, bytes] = recent_pages_[number % recent_pages_.size()];
  ++(recent == number ? pages_recalled_ : pages_read_);
  if (const auto found = closed_.find(number); found != closed_.end())
    return ByteView(found->second);
  if (recent != number) bytes = BBOX_TRY(store_->get(keys::page(number))).value_or("");
  recent = number;
  return ByteView(bytes);
}

Result<void> ReadingIndex::find(uint32_t sensor, uint32_t first, uint32_t last,
                                std::vector<Version>& versions) const {
  const uint32_t bucket = bucket_of(first);
  if (const auto known = occupancy_.find({sensor, bucket});
      known != occupancy_.end() && known->second.rules_out(first, last))
    return {};
  Occupancy seen{first, {}};
  size_t pages = 0;
  const auto before = static_cast<ptrdiff_t>(versions.size());
  // Newest first, until what is left lies below `first`.
  const OpenPage& open = open_page(sensor);
  for (const OpenPage::Entry& entry : std::views::reverse(open.entries)) {
    if (entry.place() != Place(sensor, bucket)) continue;
    BBOX_CHECK(unpack({sensor, bucket, {}, ByteView(open.items).substr(entry.offset, entry.size)},
                      first, last, versions, seen.taken));
  }
  for (PageLink link = BBOX_TRY(link_to({sensor, bucket}));
       link.page >= first_page_ && link.highest >= first; ++pages) {
    const ByteView bytes = BBOX_TRY(page(link.page));
    const auto chunk = chunk_in(bytes, sensor, bucket);
    const auto newer = static_cast<ptrdiff_t>(versions.size());
    if (!chunk || chunk->previous.page >= link.page ||
        !unpack(*chunk, first, last, versions, seen.taken))
      return damaged_page(link.page);
    std::reverse(versions.begin() + newer, versions.end());
    link = chunk->previous;
  }
  if (occupancy_.size() == kMostOccupancies) occupancy_.clear();
  if (pages > 1) occupancy_[{sensor, bucket}] = seen;
  const std::ranges::subrange found(versions.begin() + before, versions.end());
  std::ranges::reverse(found);
  if (!std::ranges::is_sorted(found, {}, &Version::index))
    std::ranges::stable_sort(found, {}, &Version::index);
  return {};
}

Result<std::optional<uint32_t>> ReadingIndex::next_bucket(uint32_t sensor, uint32_t from,
                                                          Period period) const {
  std::optional<uint32_t> best;
  if (top_of(sensor) == nullptr) return best;
  // False once there is no use in looking higher.
  const auto consider = [&](uint32_t bucket, Timestamp earliest, Timestamp latest) {
    if (bucket >= from && period.meets(earliest, latest))
      best = std::min(best.value_or(bucket), bucket);
    return !best || bucket < *best;
  };
  for (const OpenPage::Entry& entry : open_page(sensor).entries) {
    if (entry.sensor == sensor) consider(bucket_of(entry.index), entry.received, entry.received);
  }
  const Top& top = *top_of(sensor);
  if (top.link.page >= first_page_) consider(top.bucket, top.link.earliest, top.link.latest);
  if (from >= top.bucket) return best;

  for (auto at = changed_links_.lower_bound({sensor, from});
       at != changed_links_.end() && at->first.first == sensor; ++at) {
    if (!consider(at->first.second, at->second.earliest, at->second.latest)) break;
  }
  const Key prefix = keys::buckets(sensor);
  BBOX_TRY(
      store_->scan(prefix, big_endian(from), [&](ByteView key, ByteView value) -> Result<bool> {
        if (key.size() != prefix.bytes.size() + sizeof from || value.size() != PageLink::kSize)
          return damaged_links(key);
        const PageLink link = PageLink::read(value);
        return link.page < first_page_ ||
               consider(read_big_endian<uint32_t>(key.substr(prefix.bytes.size())), link.earliest,
                        link.latest);
      }));
  return best;
}

void ReadingIndex::save_closed_pages(Batch& batch) {
  for (auto& [number, bytes] : std::exchange(closed_, {}))
    batch.put(keys::page(number), std::move(bytes));
}

Result<void> ReadingIndex::checkpoint(Batch& batch) {
  occupancy_.clear();
  for (OpenPage& open : open_) BBOX_TRY(close_and_release(open));
  save_closed_pages(batch);
  batch.put(keys::last_page(), big_endian(last_page_));
  for (const auto& [place, link] : std::exchange(changed_links_, {})) {
    Bytes bytes;
    link.append_to(bytes);
    batch.put(keys::bucket(place.first, place.second), std::move(bytes));
  }
  for (const uint32_t shard : changed_tops_.take()) {
    Bytes bytes;
    bytes.reserve(kShardSize * kTopSize);
    for (const Top& top : std::span(tops_).subspan(shard * kShardSize, kShardSize)) {
      append_big_endian(bytes, top.bucket);
      top.link.append_to(bytes);
    }
    batch.put(keys::top_buckets(shard), std::move(bytes));
  }
  return {};
}

}  // namespace bbox::ledger
