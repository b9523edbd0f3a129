#include "ledger/segments/segment_builder.h"

#include <algorithm>

#include "core/crypto/sha256.h"
#include "core/flat_index.h"
#include "core/prefetch.h"
#include "core/worker_pool.h"
#include "core/zstd_frame.h"
#include "ledger/segments/block_form.h"
#include "ledger/segments/unpacked_segment.h"

namespace bbox::ledger {
namespace {

// Its runs can be told from its readings alone: one for each sensor, in order, with the key of its
// last reading.
bool has_usual_runs(const ReadingBatch& batch) {
  const auto is_usual = [&](const Run& run) {
    return run.first < run.end && batch.readings[run.end - 1].index == run.anchor.index;
  };
  return !batch.runs.empty() && std::ranges::all_of(batch.runs, is_usual) &&
         std::ranges::adjacent_find(batch.runs, std::greater_equal(), &Run::sensor) ==
             batch.runs.end();
}

// Nearly every block comes back from its parts, and the finished segment is checked anyway. So it
// is first built on trust, and built again if that was wrong.
enum class Trust : uint8_t { every_block, none };

// The remainders of its transactions, or nothing if they would not give the block back.
std::optional<Bytes> body_of(const Block& block, const PackedHeader& header, Trust trust) {
  Bytes body;
  std::vector<Bytes> rebuilt;
  for (const auto& transaction : block.transactions) {
    if (!transaction || !has_usual_runs(transaction->readings())) return std::nullopt;
    const Bytes remainder = without_readings(transaction->bytes());
    append_sized(body, remainder);
    if (trust == Trust::none)
      rebuilt.push_back(with_readings(remainder, transaction->readings()).value_or(""));
  }
  if (trust == Trust::none && assemble_block(header, std::move(rebuilt)) != *block.bytes)
    return std::nullopt;
  return body;
}

// So many blocks or pages are shared among the threads at a time.
size_t wave_for(const WorkerPool& helpers) { return 1 + 4 * helpers.size(); }

Result<std::vector<SharedBytes>> read_wave(const SegmentOrder& order, Height first, Height last,
                                           const WorkerPool& helpers) {
  BBOX_TRY(order.pacer.proceed());
  std::vector<SharedBytes> wave;
  for (Height at = first; at <= last && wave.size() < wave_for(helpers); at = at.next()) {
    Result<SharedBytes> bytes = order.read(at);
    // The segment may end before it.
    if (!bytes && at > first) break;
    wave.push_back(BBOX_TRY(std::move(bytes)));
  }
  return wave;
}

// The readings of a block that is stored whole go into the pages too, since those are the index.
class SegmentBuilder {
 public:
  SegmentBuilder(const SegmentOrder& order, WorkerPool& helpers, Trust trust)
      : order_(order), helpers_(helpers), trust_(trust) {}

  Result<SharedBytes> build() {
    while (has_room()) BBOX_TRY(add_wave());
    const size_t readings = rows_.size();
    BBOX_TRY(write_pages());
    Bytes bodies;
    for (Height height = order_.first; height < next_height(); height = height.next()) {
      const std::optional<Bytes>& body = bodies_[height.value - order_.first.value];
      append_number(bodies, body ? 0 : 1);
      const SharedBytes bytes = body ? share(*body) : BBOX_TRY(order_.read(height));
      append_sized(bodies, *bytes);
    }
    Bytes head;
    append_number(head, order_.first.value);
    append_number(head, bodies_.size());
    append_number(head, readings);
    head += previous_.view();
    Bytes parts;
    for (const Bytes* column : {&headers_, &outline_, &bodies}) {
      const Part part = Part::of({column, 1});
      head += part.entry;
      parts += part.frame;
    }
    head += page_list_;
    head = fmt::format("{}{}\n", Segment::kOpening, Segment::kVersion) +
           big_endian(static_cast<uint32_t>(head.size())) + head;
    return share(head + sha256({head}).copy() + parts + pages_);
  }

 private:
  struct Row {
    uint64_t sensor;
    // Its bucket, its flags and its place in the bucket, so that these two sort it.
    uint64_t place;
    // Into `contents_`: a key if it has one, a seal if it has one, and its payload.
    uint32_t offset;
    uint32_t transaction;
    Timestamp received;
    uint16_t size;
    bool has_key;
    bool is_anchor;

    ChunkId chunk() const {
      return {SensorId::read(big_endian(sensor)), static_cast<uint32_t>(place >> 16),
              static_cast<uint8_t>(place >> 8)};
    }
  };

  struct Part {
    Bytes entry;  // in the head
    Bytes frame;

    static Part of(std::span<const Bytes> columns) {
      Part part{{}, compress_columns(columns)};
      size_t expanded = 0;
      for (const Bytes& column : columns) expanded += column.size();
      append_number(part.entry, part.frame.size());
      append_number(part.entry, expanded);
      part.entry += Segment::Check::read(sha256({part.frame}).view()).view();
      return part;
    }
  };

  Height next_height() const { return {order_.first.value + bodies_.size()}; }
  bool has_room() const { return next_height() <= order_.last && (bodies_.empty() || !full()); }
  bool full() const {
    const SegmentLimits& limits = order_.limits;
    return block_bytes_ >= limits.block_bytes || bodies_.size() >= limits.blocks ||
           rows_.size() + block_of_.size() >= limits.items;
  }

  Result<void> add_wave() {
    const auto wave = BBOX_TRY(read_wave(order_, next_height(), order_.last, helpers_));
    std::vector<Result<Block>> blocks(wave.size(), Error());
    helpers_.for_each(wave.size(), [&](size_t i) { blocks[i] = Block::parse(wave[i]); });
    for (const Result<Block>& block : blocks) {
      if (!has_room()) break;
      const Height height = next_height();
      if (const Result<void> added = block ? add(*block) : block.error(); !added) {
        // The caller suspects the last one that was read.
        BBOX_TRY(order_.read(height));
        return added.within(fmt::format("block {}", height));
      }
      if (order_.visit && trust_ == Trust::every_block) order_.visit(*block);
    }
    return {};
  }

  Result<void> add(const Block& block) {
    if (bodies_.empty()) {
      previous_ = last_hash_ = block.header.previous;
      coder_ = {order_.first, previous_};
    }
    if (block.header.height != next_height() ||
        block.header.previous != std::exchange(last_hash_, block.hash))
      return fail("it does not follow the block before it");
    block_bytes_ += block.bytes->size();
    const PackedHeader header{header_in(*block.bytes), block.certificate.SerializeAsString()};
    coder_.append(header.header, headers_);
    append_sized(headers_, header.certificate);

    const auto time = static_cast<uint64_t>(unix_ms(block.header.time));
    append_step(outline_, std::exchange(time_, time), time);
    append_number(outline_, block.transactions.size());
    make_room(block.bytes->size());
    const ReadingBatch none;
    for (const auto& transaction : block.transactions) {
      const ReadingBatch& batch = transaction ? transaction->readings() : none;
      append_number(outline_, batch.proposer.value);
      append_number(outline_, batch.readings.size());
      uint32_t hashes_left = kMaxHashesPerTransaction;
      for (const Run& run : batch.runs) add_run(batch, run, hashes_left);
      block_of_.push_back(static_cast<uint32_t>(bodies_.size()));
    }
    bodies_.push_back(body_of(block, header, trust_));
    return {};
  }

  // Once it is clear that the segment will be large, all at once.
  void make_room(size_t bytes) {
    constexpr size_t kLarge = 4 << 20;
    const uint64_t most = std::min(order_.limits.block_bytes, SegmentLimits().block_bytes);
    if (contents_.size() + bytes <= std::max(kLarge, contents_.capacity())) return;
    contents_.reserve(most + 2 * bytes);
    rows_.reserve(
        std::min<size_t>(rows_.size() * (most / block_bytes_ + 1), SegmentLimits().items));
  }

  // The run's last reading in each bucket gets a key, which may become that of the chunk.
  void add_run(const ReadingBatch& batch, const Run& run, uint32_t& hashes_left) {
    keys_.clear();
    Anchor anchor = run.anchor;
    const auto ends_bucket = [&](size_t i) {
      return i + 1 == run.end ||
             bucket_of(batch.readings[i + 1].index) != bucket_of(batch.readings[i].index);
    };
    for (size_t i = run.end; i-- > run.first;) {
      const uint32_t index = batch.readings[i].index;
      if (!ends_bucket(i)) continue;
      if (anchor.index - index <= hashes_left) {
        hashes_left -= anchor.index - index;
        anchor = anchor.at(index);
      }
      keys_.push_back(anchor.key);
    }
    for (size_t i = run.first; i < run.end; ++i) {
      const auto& [index, content, received] = batch.readings[i];
      Row& row = rows_.emplace_back();
      row.sensor = read_big_endian<uint64_t>(run.sensor.view());
      row.place = uint64_t{bucket_of(index)} << 16 | uint64_t{run.flags} << 8 | index % kBucketSize;
      row.offset = static_cast<uint32_t>(contents_.size());
      row.transaction = static_cast<uint32_t>(block_of_.size());
      row.received = received;
      row.size = static_cast<uint16_t>(content.payload.size());
      row.has_key = ends_bucket(i);
      row.is_anchor = i + 1 == run.end;
      if (ends_bucket(i)) {
        contents_ += keys_.back().view();
        keys_.pop_back();
      }
      contents_.append(content.seal).append(content.payload);
      // So that offsets give the order of commit.
      if (contents_.size() == rows_.back().offset) contents_.push_back('\0');
    }
  }

  // By sensor, place and order of commit. A sensor's rows mostly come in that order already.
  void sort_rows() {
    FlatIndex numbers;
    std::vector<uint32_t> number_of(rows_.size());
    std::vector<std::pair<uint64_t, uint32_t>> sensors;  // with their numbers
    std::vector<uint32_t> next;
    for (size_t i = 0; i < rows_.size(); ++i) {
      uint32_t number = numbers.find(rows_[i].sensor);
      if (number == FlatIndex::kNone) {
        numbers.set(rows_[i].sensor, number = static_cast<uint32_t>(sensors.size()));
        sensors.emplace_back(rows_[i].sensor, number);
        next.push_back(0);
      }
      ++next[number_of[i] = number];
    }
    numbers = {};
    std::ranges::sort(sensors);
    uint32_t start = 0;
    for (const auto& [sensor, number] : sensors) start += std::exchange(next[number], start);
    std::vector<Row> sorted(rows_.size());
    for (size_t i = 0; i < rows_.size(); ++i) sorted[next[number_of[i]]++] = rows_[i];
    rows_ = std::move(sorted);
    auto first = rows_.begin();
    for (const auto& [sensor, number] : sensors) {
      const std::span rows(std::exchange(first, rows_.begin() + next[number]),
                           rows_.begin() + next[number]);
      if (!std::ranges::is_sorted(rows, {}, &Row::place))
        std::ranges::stable_sort(rows, {}, &Row::place);
    }
  }

  Result<void> write_pages() {
    sort_rows();
    std::vector<std::pair<ChunkId, PageWriter>> wave;
    for (auto first = rows_.begin(); first != rows_.end();) {
      const auto end = std::find_if(first, rows_.end(), [&](const Row& row) {
        return row.sensor != first->sensor || row.place >> 8 != first->place >> 8;
      });
      if (wave.empty() || wave.back().second.full())
        wave.emplace_back(first->chunk(), PageWriter());
      add_chunk({first, end}, wave.back().second);
      first = end;
      if (end != rows_.end() && (!wave.back().second.full() || wave.size() < wave_for(helpers_)))
        continue;
      BBOX_TRY(order_.pacer.proceed());
      add_pages(std::exchange(wave, {}));
    }
    return {};
  }

  void add_chunk(std::span<const Row> rows, PageWriter& page) {
    const ChunkId id = rows.front().chunk();
    const size_t seal_size = id.sealed() ? sensor::kSealSize : 0;
    const auto key_of = [&](const Row& row) {
      return ChainKey::read(ByteView(contents_).substr(row.offset));
    };
    readings_.clear();
    for (const Row& row : rows) {
      const ByteView content =
          ByteView(contents_).substr(row.offset + (row.has_key ? ChainKey::kSize : 0));
      prefetch_bytes(content.substr(0, seal_size + row.size));
      readings_.push_back({id.bucket * kBucketSize + static_cast<uint8_t>(row.place),
                           row.transaction,
                           row.received,
                           {content.substr(seal_size, row.size), content.substr(0, seal_size)}});
    }
    const PackedChunk chunk{id, key_of(rows.back()), readings_};
    if (id.sealed() || trust_ == Trust::none) chunk_keys_.derive(chunk);
    for (size_t i = 0; i < rows.size(); ++i) {
      PackedReading& reading = readings_[i];
      if (id.sealed() && chunk_keys_.gives_seal_of(reading)) reading.content.seal = {};
      if (trust_ == Trust::none && rows[i].is_anchor &&
          key_of(rows[i]) != chunk_keys_.at(reading.index))
        bodies_[block_of_[reading.transaction]].reset();
    }
    page.add(chunk);
  }

  // Every few pages it tries both ways of laying out the payloads.
  void add_pages(const std::vector<std::pair<ChunkId, PageWriter>>& wave) {
    std::vector<bool> crosswise;
    for (const auto& [first_chunk, page] : wave) {
      if (page_count_++ % 16 == 0)
        crosswise_ = compress_columns(page.columns(true)).size() <
                     compress_columns(page.columns(false)).size();
      crosswise.push_back(crosswise_);
    }
    std::vector<Part> parts(wave.size());
    helpers_.for_each(wave.size(),
                      [&](size_t i) { parts[i] = Part::of(wave[i].second.columns(crosswise[i])); });
    for (size_t i = 0; i < wave.size(); ++i) {
      page_list_ += parts[i].entry;
      wave[i].first.append_to(page_list_);
      pages_ += parts[i].frame;
    }
  }

  const SegmentOrder& order_;
  WorkerPool& helpers_;
  Trust trust_;
  Digest previous_;
  Digest last_hash_;
  uint64_t time_ = 0;
  uint64_t block_bytes_ = 0;
  HeaderCoder coder_{{}, {}};
  Bytes headers_;
  Bytes outline_;
  // Nothing for a block that is stored whole.
  std::vector<std::optional<Bytes>> bodies_;
  std::vector<uint32_t> block_of_;  // each transaction
  std::vector<Row> rows_;
  Bytes contents_;
  Bytes page_list_;
  Bytes pages_;
  size_t page_count_ = 0;
  bool crosswise_ = false;

  // Kept for their memory.
  std::vector<ChainKey> keys_;
  std::vector<PackedReading> readings_;
  ChunkKeys chunk_keys_;
};

// The first block that does not come back, if any.
Result<std::optional<Height>> check_segment(const SharedBytes& bytes, const SegmentOrder& order,
                                            WorkerPool& helpers) {
  const Segment segment = BBOX_TRY(Segment::open(bytes));
  const UnpackedSegment unpacked = BBOX_TRY(UnpackedSegment::of(segment, order.pacer));
  for (Height first = segment.first(); first <= segment.last();) {
    const auto wave = BBOX_TRY(read_wave(order, first, segment.last(), helpers));
    std::vector<uint8_t> same(wave.size());
    helpers.for_each(wave.size(), [&](size_t i) {
      const Result<Bytes> rebuilt = unpacked.block({first.value + i});
      same[i] = rebuilt && *rebuilt == *wave[i] ? 1 : 0;
    });
    const auto sound = static_cast<size_t>(std::ranges::find(same, 0) - same.begin());
    first = {first.value + sound};
    if (sound < wave.size()) return std::optional(first);
  }
  return std::optional<Height>();
}

}  // namespace

Result<SharedBytes> build_segment(const SegmentOrder& order) {
  BBOX_CHECK(order.first <= order.last);
  WorkerPool helpers(order.helpers);
  Height lost;
  for (const Trust trust : {Trust::every_block, Trust::none}) {
    SharedBytes bytes = BBOX_TRY(SegmentBuilder(order, helpers, trust).build());
    const std::optional<Height> failed = BBOX_TRY(check_segment(bytes, order, helpers));
    if (!failed) return bytes;
    lost = *failed;
  }
  return fail("block {}: it does not come back from its segment", lost);
}

}  // namespace bbox::ledger
