#include "ledger/segments/segment_builder.h"

#include <algorithm>

#include "core/crypto/sha256.h"
#include "core/prefetch.h"
#include "ledger/segments/block_form.h"
#include "ledger/segments/unpacked_segment.h"
#include "ledger/segments/zstd_frame.h"

namespace bbox::ledger {
namespace {

Error packing_stopped() { return fail(Error::busy, "packing was stopped"); }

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

// The remainders of its transactions, or nothing if they would not give the block back.
std::optional<Bytes> body_of(const Block& block, const PackedHeader& header) {
  Bytes body;
  std::vector<Bytes> rebuilt;
  for (const auto& transaction : block.transactions) {
    if (!transaction || !has_usual_runs(transaction->readings())) return std::nullopt;
    const Bytes remainder = without_readings(transaction->bytes());
    append_sized(body, remainder);
    rebuilt.push_back(with_readings(remainder, transaction->readings()).value_or(""));
  }
  if (assemble_block(header, std::move(rebuilt)) != *block.bytes) return std::nullopt;
  return body;
}

// The readings of a block that is stored whole go into the pages too, since those are the index.
class SegmentBuilder {
 public:
  explicit SegmentBuilder(const SegmentOrder& order) : order_(order) {}

  Result<SharedBytes> build() {
    while (next_height() <= order_.last && (bodies_.empty() || !full())) {
      if (!order_.pacer.go_on()) return packing_stopped();
      const std::string place = fmt::format("block {}", next_height());
      const Block block =
          BBOX_TRY(Block::parse(BBOX_TRY(order_.read(next_height()))).within(place));
      BBOX_TRY(add(block).within(place));
      if (order_.visit) order_.visit(block);
    }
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
    for (const Bytes* column : {&headers_, &outline_, &bodies}) add_part({column, 1}, head, parts);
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

  Height next_height() const { return {order_.first.value + bodies_.size()}; }
  bool full() const {
    const SegmentLimits& limits = order_.limits;
    return block_bytes_ >= limits.block_bytes || bodies_.size() >= limits.blocks ||
           rows_.size() + block_of_.size() >= limits.items;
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
    const PackedHeader header{decode<pb::Block>(*block.bytes).value_or(pb::Block()).header(),
                              block.certificate.SerializeAsString()};
    coder_.append(header.header, headers_);
    append_sized(headers_, header.certificate);

    const auto time = static_cast<uint64_t>(unix_ms(block.header.time));
    append_step(outline_, std::exchange(time_, time), time);
    append_number(outline_, block.transactions.size());
    const ReadingBatch none;
    for (const auto& transaction : block.transactions) {
      const ReadingBatch& batch = transaction ? transaction->readings() : none;
      append_number(outline_, batch.proposer.value);
      append_number(outline_, batch.readings.size());
      uint32_t hashes_left = kMaxHashesPerTransaction;
      for (const Run& run : batch.runs) add_run(batch, run, hashes_left);
      block_of_.push_back(static_cast<uint32_t>(bodies_.size()));
    }
    bodies_.push_back(body_of(block, header));
    return {};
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
      rows_.push_back(
          {read_big_endian<uint64_t>(run.sensor.view()),
           uint64_t{bucket_of(index)} << 16 | uint64_t{run.flags} << 8 | index % kBucketSize,
           static_cast<uint32_t>(contents_.size()), static_cast<uint32_t>(block_of_.size()),
           received, static_cast<uint16_t>(content.payload.size()), ends_bucket(i),
           i + 1 == run.end});
      if (ends_bucket(i)) {
        contents_ += keys_.back().view();
        keys_.pop_back();
      }
      contents_.append(content.seal).append(content.payload);
      // So that offsets give the order of commit.
      if (contents_.size() == rows_.back().offset) contents_.push_back('\0');
    }
  }

  Result<void> write_pages() {
    std::ranges::sort(rows_, {},
                      [](const Row& row) { return std::tuple(row.sensor, row.place, row.offset); });
    PageWriter page;
    ChunkId first_chunk;
    for (auto first = rows_.begin(); first != rows_.end();) {
      const auto end = std::find_if(first, rows_.end(), [&](const Row& row) {
        return row.sensor != first->sensor || row.place >> 8 != first->place >> 8;
      });
      if (page.empty()) first_chunk = first->chunk();
      add_chunk({first, end}, page);
      first = end;
      if (!page.full() && end != rows_.end()) continue;
      if (!order_.pacer.go_on()) return packing_stopped();
      add_page(std::exchange(page, {}));
      first_chunk.append_to(page_list_);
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
    chunk_keys_.derive(chunk);
    for (size_t i = 0; i < rows.size(); ++i) {
      PackedReading& reading = readings_[i];
      if (id.sealed() && chunk_keys_.gives_seal_of(reading)) reading.content.seal = {};
      if (rows[i].is_anchor && key_of(rows[i]) != chunk_keys_.at(reading.index))
        bodies_[block_of_[reading.transaction]].reset();
    }
    page.add(chunk);
  }

  // Every few pages it tries both ways of laying out the payloads.
  void add_page(const PageWriter& page) {
    if (page_count_++ % 16 == 0)
      crosswise_ = compress_columns(page.columns(true)).size() <
                   compress_columns(page.columns(false)).size();
    add_part(page.columns(crosswise_), page_list_, pages_);
  }

  static void add_part(std::span<const Bytes> columns, Bytes& list, Bytes& parts) {
    const Bytes frame = compress_columns(columns);
    size_t expanded = 0;
    for (const Bytes& column : columns) expanded += column.size();
    append_number(list, frame.size());
    append_number(list, expanded);
    list += Segment::Check::read(sha256({frame}).view()).view();
    parts += frame;
  }

  const SegmentOrder& order_;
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

}  // namespace

Result<SharedBytes> build_segment(const SegmentOrder& order) {
  BBOX_CHECK(order.first <= order.last);
  SharedBytes bytes = BBOX_TRY(SegmentBuilder(order).build());
  const Segment segment = BBOX_TRY(Segment::open(bytes));
  const UnpackedSegment unpacked = BBOX_TRY(UnpackedSegment::of(segment));
  for (Height height = segment.first(); height <= segment.last(); height = height.next()) {
    if (!order.pacer.go_on()) return packing_stopped();
    const SharedBytes original = BBOX_TRY(order.read(height));
    if (BBOX_TRY(unpacked.block(height)) != *original)
      return fail("block {}: it does not come back from its segment", height);
  }
  return bytes;
}

}  // namespace bbox::ledger
