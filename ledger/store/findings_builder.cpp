#include "ledger/store/findings_builder.h"

#include <algorithm>
#include <set>
#include <unordered_set>

#include "ledger/store/keys.h"

namespace bbox::ledger {
namespace {

class FindingsBuilder {
 public:
  FindingsBuilder(const IndexView& index, const Segment& segment)
      : index_(index), segment_(segment) {}

  Result<void> load(const Pacer& pacer) {
    outline_ = BBOX_TRY(segment_.outline());
    // In the order of the segment's chunks.
    std::vector<IndexedChain> chains = index_.chains;
    std::ranges::sort(chains, {}, [](const IndexedChain& chain) {
      return read_big_endian<uint64_t>(chain.id.view());
    });
    auto chain = chains.begin();
    size_t readings = 0;
    for (size_t number = 0; number < segment_.pages(); ++number) {
      BBOX_TRY(pacer.proceed());
      pages_.push_back(BBOX_TRY(segment_.page(number)));
      for (const PackedChunk& chunk : pages_.back().chunks()) {
        while (chain != chains.end() && chain->id < chunk.id.sensor) ++chain;
        if (chain == chains.end() || chain->id != chunk.id.sensor || chain->flags != chunk.id.flags)
          continue;
        chunks_.push_back({{chain->number, chunk.id.bucket}, &chunk, readings});
        readings += chunk.readings.size();
        unfinished_shards_.insert(chain->number / kShardSize);
      }
    }
    std::ranges::sort(chunks_, {}, &Target::place);
    kinds_of_readings_.resize(readings);
    return {};
  }

  // A shard's pages are in order of commit, so none after one that goes past the segment matters.
  bool has_all() const { return unfinished_shards_.empty(); }

  // True if the page also has readings of later blocks.
  Result<bool> take_page(uint64_t number, ByteView page) {
    bool goes_past = false;
    while (auto chunk = Chunk::take(page)) {
      const auto target = std::ranges::lower_bound(chunks_, Place(chunk->sensor, chunk->bucket), {},
                                                   &Target::place);
      const bool known =
          target != chunks_.end() && target->place == Place(chunk->sensor, chunk->bucket);
      while (const auto item = chunk->take_item()) {
        if (!record_.read(item->version)) return damaged_page(number);
        if (record_.height > segment_.last().value) {
          goes_past = true;
          unfinished_shards_.erase(chunk->sensor / kShardSize);
        } else if (record_.height >= segment_.first().value && (!known || !take_record(*target))) {
          return damaged_page(number);
        }
      }
      if (!chunk->items.empty()) return damaged_page(number);
    }
    if (!page.empty()) return damaged_page(number);
    return goes_past;
  }

  void save(Batch& batch) const {
    for (const auto& [place, chunk, first] : chunks_) {
      const auto kinds = std::span(kinds_of_readings_).subspan(first, chunk->readings.size());
      if (std::ranges::count(kinds, nullptr) == std::ssize(kinds)) continue;
      batch.put(keys::findings(place.first, place.second, segment_.last()),
                encode_findings(*chunk, kinds));
    }
  }

 private:
  using Place = std::pair<uint32_t, uint32_t>;  // sensor, bucket

  struct Target {
    Place place;
    const PackedChunk* chunk;
    // Its readings' place in `kinds_of_readings_`.
    size_t first;
  };

  // Records come in order of commit, so each belongs to the first fitting reading after the last
  // one that has a record.
  bool take_record(const Target& target) {
    const std::span<const PackedReading> readings = target.chunk->readings;
    const uint32_t transaction =
        outline_.blocks[record_.height - segment_.first().value].first_transaction +
        record_.transaction;
    const auto same = std::ranges::equal_range(
        readings, std::pair(record_.index, transaction), {},
        [](const PackedReading& reading) { return std::pair(reading.index, reading.transaction); });
    const auto kind_of = [&](auto reading) -> const Bytes*& {
      return kinds_of_readings_[target.first + static_cast<size_t>(reading - readings.begin())];
    };
    auto reading = same.end();
    while (reading != same.begin() && kind_of(reading - 1) == nullptr) --reading;
    while (reading != same.end() && !fits(*target.chunk, *reading, same.size() > 1)) ++reading;
    if (reading == same.end()) return false;
    if (last_kind_ == nullptr || *last_kind_ != record_.kind)
      last_kind_ = &*kinds_.insert(record_.kind).first;
    kind_of(reading) = last_kind_;
    return true;
  }

  bool fits(const PackedChunk& chunk, const PackedReading& reading, bool has_twins) {
    if (record_.is_amendment) return true;
    if (record_.content.payload != reading.content.payload ||
        record_.received_ms != unix_ms(reading.received))
      return false;
    if (!has_twins || !chunk.id.sealed()) return true;
    keys_.derive(chunk);
    return keys_.seal_of(reading).view() == record_.content.seal;
  }

  const IndexView& index_;
  const Segment& segment_;
  Outline outline_;
  std::vector<Page> pages_;
  std::vector<Target> chunks_;
  std::set<uint32_t> unfinished_shards_;
  std::unordered_set<Bytes> kinds_;
  const Bytes* last_kind_ = nullptr;
  std::vector<const Bytes*> kinds_of_readings_;

  // Kept for their memory.
  VersionView record_;
  ChunkKeys keys_;
};

}  // namespace

Result<uint64_t> build_findings(const Store& store, const IndexView& index, const Segment& segment,
                                const Pacer& pacer, Batch& batch) {
  FindingsBuilder builder(index, segment);
  BBOX_TRY(builder.load(pacer));
  uint64_t first_page = index.first_page;
  for (uint64_t number = first_page; number <= index.last_page && !builder.has_all(); ++number) {
    BBOX_TRY(pacer.proceed());
    const std::optional<Bytes> page = BBOX_TRY(store.get(keys::page(number)));
    if (!page) return damaged_page(number);
    if (!BBOX_TRY(builder.take_page(number, *page)) && number == first_page)
      batch.erase(keys::page(first_page++));
  }
  builder.save(batch);
  batch.put(keys::first_page(), big_endian(first_page));
  return first_page;
}

}  // namespace bbox::ledger
