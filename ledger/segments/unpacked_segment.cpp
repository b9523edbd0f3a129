#include "ledger/segments/unpacked_segment.h"

#include "core/prefetch.h"
#include "ledger/segments/block_form.h"

namespace bbox::ledger {

Result<UnpackedSegment> UnpackedSegment::of(const Segment& segment, const Pacer& pacer) {
  UnpackedSegment unpacked;
  unpacked.first_ = segment.first();
  unpacked.headers_ = BBOX_TRY(segment.headers());
  unpacked.outline_ = BBOX_TRY(segment.outline());
  ColumnReader bodies(*unpacked.parts_.emplace_back(share(BBOX_TRY(segment.bodies()))));
  while (unpacked.bodies_.size() < unpacked.headers_.size())
    unpacked.bodies_.push_back({bodies.number(1) == 1, bodies.sized()});
  if (!bodies.finished()) return malformed_part(Segment::kBodies);
  BBOX_TRY(unpacked.read_pages(segment, pacer));
  return unpacked;
}

Result<void> UnpackedSegment::read_pages(const Segment& segment, const Pacer& pacer) {
  first_rows_.push_back(0);
  for (const Outline::Transaction& transaction : outline_.transactions)
    first_rows_.push_back(first_rows_.back() + transaction.readings);
  rows_.resize(first_rows_.back());
  std::vector<uint32_t> next_rows(first_rows_.begin(), first_rows_.end() - 1);
  std::vector<ChunkKeys> keys(kChunksAtOnce);
  for (size_t number = 0; number < segment.pages(); ++number) {
    BBOX_TRY(pacer.proceed());
    const Page page = BBOX_TRY(segment.page(number));
    parts_.push_back(page.bytes());
    const std::span<const PackedChunk> chunks = page.chunks();
    for (size_t i = 0; i < chunks.size(); ++i) {
      if (i % kChunksAtOnce == 0)
        ChunkKeys::derive_each(chunks.subspan(i, std::min(kChunksAtOnce, chunks.size() - i)), keys);
      if (!add_rows(chunks[i], keys[i % kChunksAtOnce], next_rows))
        return malformed_part(Segment::kFirstPage + number);
    }
  }
  if (!std::equal(next_rows.begin(), next_rows.end(), first_rows_.begin() + 1))
    return malformed_part(Segment::kOutline);
  return {};
}

bool UnpackedSegment::add_rows(const PackedChunk& chunk, const ChunkKeys& keys,
                               std::span<uint32_t> next_rows) {
  for (const PackedReading& reading : chunk.readings) {
    const size_t transaction = reading.transaction;
    if (transaction >= next_rows.size() || next_rows[transaction] == first_rows_[transaction + 1])
      return false;
    Row& row = rows_[next_rows[transaction]++];
    row.sensor = chunk.id.sensor;
    row.received = reading.received;
    row.payload = reading.content.payload;
    row.anchor.index = reading.index;
    row.anchor.key = keys.at(reading.index);
    row.flags = chunk.id.flags;
    if (chunk.id.sealed()) row.seal = keys.seal_of(reading);
  }
  return true;
}

ReadingBatch UnpackedSegment::batch_of(uint32_t transaction) const {
  const auto rows = std::span(rows_).subspan(first_rows_[transaction],
                                             outline_.transactions[transaction].readings);
  ReadingBatch batch{outline_.transactions[transaction].proposer, {}, {}};
  batch.runs.reserve(rows.size());
  batch.readings.reserve(rows.size());
  for (const Row& row : rows) {
    prefetch_bytes(row.payload);
    if (batch.runs.empty() || batch.runs.back().sensor != row.sensor) {
      Run& run = batch.runs.emplace_back();
      run.sensor = row.sensor;
      run.flags = row.flags;
      run.first = batch.readings.size();
    }
    Reading& reading = batch.readings.emplace_back();
    reading.index = row.anchor.index;
    reading.content.payload = row.payload;
    if ((row.flags & sensor::kSealed) != 0) reading.content.seal = row.seal.view();
    reading.received = row.received;
    batch.runs.back().anchor = row.anchor;
    batch.runs.back().end = batch.readings.size();
  }
  return batch;
}

Result<Bytes> UnpackedSegment::block(Height height) const {
  const size_t number = height.value - first_.value;
  const Body& body = bodies_.at(number);
  if (body.whole) return Bytes(body.bytes);
  std::vector<Bytes> transactions;
  ColumnReader remainders(body.bytes);
  for (uint32_t at = outline_.blocks[number].first_transaction;
       at < outline_.transactions.size() && outline_.transactions[at].block == number; ++at) {
    auto transaction = with_readings(remainders.sized(), batch_of(at));
    if (!transaction || !remainders.sound()) return malformed_part(Segment::kBodies);
    transactions.push_back(*std::move(transaction));
  }
  auto block = assemble_block(headers_[number], std::move(transactions));
  if (!block || !remainders.finished()) return malformed_part(Segment::kBodies);
  return *std::move(block);
}

}  // namespace bbox::ledger
