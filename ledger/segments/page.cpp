#include "ledger/segments/page.h"

#include <algorithm>

#include "core/crypto/sha256.h"
#include "ledger/segments/crosswise.h"

namespace bbox::ledger {
namespace {

enum PageColumn : uint8_t {
  kChunks,
  kIndexes,
  kTransactions,
  kTimes,
  kSizes,
  kSeals,
  kPayloads,
  kPageColumns
};

// The payloads are the end of the page.
void straighten_payloads(std::span<const PackedReading> readings, Bytes& page) {
  std::vector<uint32_t> sizes;
  sizes.reserve(readings.size());
  size_t total = 0;
  for (const PackedReading& reading : readings)
    total += sizes.emplace_back(static_cast<uint32_t>(reading.content.payload.size()));
  straighten(sizes, page.substr(page.size() - total), page.data() + page.size() - total);
}

// The first reading of a chunk steps from the first of the chunk before.
class PageReader {
 public:
  explicit PageReader(ByteView page) {
    ColumnReader whole(page);
    crosswise_ = whole.number(1) == 1;
    std::array<uint64_t, kPageColumns> sizes{};
    for (uint64_t& size : sizes) size = whole.number();
    for (const uint64_t size : sizes) columns_.emplace_back(whole.take(size));
    if (!whole.finished()) columns_[kChunks].spoil();
  }

  ColumnReader& chunks() { return columns_[kChunks]; }
  bool crosswise() const { return crosswise_; }
  // Each takes a byte here.
  size_t readings() const { return columns_[kIndexes].remaining(); }
  bool finished() const { return std::ranges::all_of(columns_, &ColumnReader::finished); }

  void read(const ChunkId& id, std::span<PackedReading> readings) {
    uint8_t index = 0;
    uint64_t transaction = first_transaction_;
    uint64_t time = first_time_;
    for (PackedReading& reading : readings) {
      const uint8_t step = columns_[kIndexes].fixed<FixedBytes<1, void>>().bytes[0];
      transaction = columns_[kTransactions].step_from(transaction);
      time = columns_[kTimes].step_from(time);
      if (&reading == readings.data()) {
        first_transaction_ = transaction;
        first_time_ = time;
      }
      const uint64_t size = columns_[kSizes].number(2 * sensor::kMaxKeyedPayloadSize + 1);
      const bool has_seal = size % 2 == 1;
      const bool at_key = &reading == &readings.back();
      if (__builtin_add_overflow(index, step, &index) || transaction > UINT32_MAX ||
          !is_recordable(static_cast<int64_t>(time)) || (has_seal && !id.sealed()) ||
          (at_key && !has_seal && id.sealed()))
        return chunks().spoil();
      reading = {id.bucket * kBucketSize + index,
                 static_cast<uint32_t>(transaction),
                 from_unix_ms(static_cast<int64_t>(time)),
                 {columns_[kPayloads].take(size / 2),
                  columns_[kSeals].take(has_seal ? sensor::kSealSize : 0)}};
    }
  }

 private:
  std::vector<ColumnReader> columns_;
  bool crosswise_ = false;
  uint64_t first_transaction_ = 0;
  uint64_t first_time_ = 0;
};

}  // namespace

ChunkId ChunkId::read(ColumnReader& column) {
  return {column.fixed<SensorId>(), column.small(bucket_of(UINT32_MAX)),
          static_cast<uint8_t>(column.number(UINT8_MAX))};
}

void ChunkId::append_to(Bytes& column) const {
  column += sensor.view();
  append_number(column, bucket);
  append_number(column, flags);
}

void ChunkKeys::derive(const PackedChunk& chunk) {
  chunk_ = &chunk;
  const uint32_t lowest = chunk.readings.front().index % kBucketSize;
  uint32_t index = chunk.readings.back().index % kBucketSize;
  keys_[index] = chunk.key;
  for (; index > lowest; --index) keys_[index - 1] = descend(keys_[index], 1);
}

// Each key waits for the one above it, but chunks need not wait for each other.
void ChunkKeys::derive_each(std::span<const PackedChunk> chunks, std::span<ChunkKeys> keys) {
  std::vector<ChainKey> lanes;
  std::vector<std::pair<ChainKey*, const ChainKey*>> ranges;  // the last derived, and the lowest
  for (size_t i = 0; i < chunks.size(); ++i) {
    const PackedChunk& chunk = chunks[i];
    keys[i].chunk_ = &chunk;
    ChainKey* top = &keys[i].keys_[chunk.readings.back().index % kBucketSize];
    *top = chunk.key;
    ranges.emplace_back(top, &keys[i].at(chunk.readings.front().index));
  }
  while (true) {
    std::erase_if(ranges, [](const auto& range) { return range.first == range.second; });
    if (ranges.empty()) return;
    lanes.resize(ranges.size());
    for (size_t i = 0; i < ranges.size(); ++i) lanes[i] = *ranges[i].first;
    descend_each(lanes);
    for (size_t i = 0; i < ranges.size(); ++i) *--ranges[i].first = lanes[i];
  }
}

SealBytes ChunkKeys::derived_seal(const PackedReading& reading) const {
  return SealBytes::read(seal_digest(chunk_->id.sensor, chunk_->id.flags, reading.index,
                                     reading.content.payload, at(reading.index + 1))
                             .view());
}

bool ChunkKeys::gives_seal_of(const PackedReading& reading) const {
  return reading.index < chunk_->readings.back().index &&
         derived_seal(reading).view() == reading.content.seal;
}

SealBytes ChunkKeys::seal_of(const PackedReading& reading) const {
  return reading.content.seal.empty() ? derived_seal(reading)
                                      : SealBytes::read(reading.content.seal);
}

void PageWriter::add(const PackedChunk& chunk) {
  columns_.resize(kPageColumns);
  chunk.id.append_to(columns_[kChunks]);
  append_number(columns_[kChunks], chunk.readings.size());
  columns_[kChunks] += chunk.key.view();
  uint32_t index = chunk.id.bucket * kBucketSize;
  uint64_t transaction = std::exchange(first_transaction_, chunk.readings.front().transaction);
  uint64_t time =
      std::exchange(first_time_, static_cast<uint64_t>(unix_ms(chunk.readings.front().received)));
  for (const PackedReading& reading : chunk.readings) {
    const auto [payload, seal] = reading.content;
    const auto received = static_cast<uint64_t>(unix_ms(reading.received));
    columns_[kIndexes].push_back(
        static_cast<char>(reading.index - std::exchange(index, reading.index)));
    append_step(columns_[kTransactions], std::exchange(transaction, reading.transaction),
                reading.transaction);
    append_step(columns_[kTimes], std::exchange(time, received), received);
    append_number(columns_[kSizes], 2 * payload.size() + (seal.empty() ? 0 : 1));
    columns_[kSeals] += seal;
    columns_[kPayloads] += payload;
    payload_sizes_.push_back(static_cast<uint32_t>(payload.size()));
  }
  size_ = 0;
  for (const Bytes& column : columns_) size_ += column.size();
}

std::vector<Bytes> PageWriter::columns(bool crosswise) const {
  std::vector<Bytes> columns = columns_;
  if (crosswise) turn_crosswise(payload_sizes_, columns_[kPayloads], columns[kPayloads].data());
  Bytes sizes;
  append_number(sizes, crosswise ? 1 : 0);
  for (const Bytes& column : columns) append_number(sizes, column.size());
  columns.front().insert(0, sizes);
  return columns;
}

std::optional<Page> Page::parse(Bytes bytes, size_t most) {
  Page page;
  const auto own = std::make_shared<Bytes>(std::move(bytes));
  page.bytes_ = own;
  PageReader reader(*page.bytes_);
  if (reader.readings() > most) return std::nullopt;
  page.readings_.resize(reader.readings());
  std::span<PackedReading> rest(page.readings_);
  for (ColumnReader& chunks = reader.chunks(); !chunks.at_end();) {
    const ChunkId id = ChunkId::read(chunks);
    const std::span<PackedReading> readings = rest.first(chunks.number(rest.size()));
    rest = rest.subspan(readings.size());
    if (readings.empty() || !sensor::are_known_flags(id.flags) ||
        (!page.chunks_.empty() && page.chunks_.back().id >= id))
      return std::nullopt;
    page.chunks_.push_back({id, chunks.fixed<ChainKey>(), readings});
    reader.read(id, readings);
  }
  if (!reader.finished()) return std::nullopt;
  if (reader.crosswise()) straighten_payloads(page.readings_, *own);
  return page;
}

const PackedChunk* Page::find(const ChunkId& id) const {
  const auto found = std::ranges::lower_bound(chunks_, id, {}, &PackedChunk::id);
  return found != chunks_.end() && found->id == id ? &*found : nullptr;
}

}  // namespace bbox::ledger
