#include "ledger/store/findings.h"

#include <algorithm>

namespace bbox::ledger {

FindingsBounds FindingsBounds::read(uint32_t bucket, ColumnReader& findings) {
  constexpr uint64_t kLatest = INT64_MAX / 2;
  FindingsBounds bounds{bucket * kBucketSize + findings.small(kBucketSize - 1),
                        bucket * kBucketSize + findings.small(kBucketSize - 1),
                        from_unix_ms(static_cast<int64_t>(findings.number(kLatest)))};
  bounds.latest = bounds.earliest + Milliseconds(findings.number(kLatest));
  return bounds;
}

void FindingsBounds::cover(uint32_t index, Timestamp received) {
  lowest = std::min(lowest, index);
  highest = std::max(highest, index);
  earliest = std::min(earliest, received);
  latest = std::max(latest, received);
}

Bytes encode_findings(const PackedChunk& chunk, std::span<const Bytes* const> kinds) {
  FindingsBounds bounds;
  std::vector<const Bytes*> listed;
  Bytes codes;
  for (size_t i = 0; i < kinds.size(); ++i) {
    if (kinds[i] == nullptr) {
      append_number(codes, 0);
      continue;
    }
    bounds.cover(chunk.readings[i].index, chunk.readings[i].received);
    const auto place = static_cast<size_t>(std::ranges::find(listed, kinds[i]) - listed.begin());
    if (place == listed.size()) listed.push_back(kinds[i]);
    append_number(codes, place + 1);
  }
  Bytes findings;
  append_number(findings, bounds.lowest % kBucketSize);
  append_number(findings, bounds.highest % kBucketSize);
  append_number(findings, static_cast<uint64_t>(unix_ms(bounds.earliest)));
  append_number(findings, static_cast<uint64_t>((bounds.latest - bounds.earliest).count()));
  append_number(findings, listed.size());
  for (const Bytes* kind : listed) append_sized(findings, *kind);
  return codes.find_first_not_of('\1') == Bytes::npos ? findings : findings + codes;
}

bool ChunkFindings::read(const PackedChunk& chunk, ByteView findings) {
  ColumnReader column(findings);
  const FindingsBounds stated = FindingsBounds::read(chunk.id.bucket, column);
  kinds_.resize(column.number(std::min(column.remaining(), chunk.readings.size())));
  for (Version& kind : kinds_) {
    const ByteView bytes = column.sized();
    if (!kind.ParseFromArray(bytes.data(), static_cast<int>(bytes.size()))) return false;
  }
  if (kinds_.empty()) return false;
  const bool all_alike = column.at_end();
  FindingsBounds bounds;
  codes_.assign(chunk.readings.size(), 1);
  for (size_t i = 0; i < codes_.size(); ++i) {
    if (!all_alike) codes_[i] = static_cast<uint32_t>(column.number(kinds_.size()));
    if (codes_[i] != 0) bounds.cover(chunk.readings[i].index, chunk.readings[i].received);
  }
  return column.finished() && bounds == stated;
}

bool RecordReader::read(const Segment& segment, const Outline& outline, const PackedChunk& chunk,
                        ByteView findings, std::pair<uint32_t, uint32_t> indexes,
                        const std::function<void(const Version&)>& visit) {
  if (!found_.read(chunk, findings)) return false;
  if (chunk.id.sealed()) keys_.derive(chunk);
  for (size_t i = 0; i < chunk.readings.size(); ++i) {
    const PackedReading& reading = chunk.readings[i];
    const uint32_t code = found_.codes()[i];
    if (code == 0) continue;
    if (reading.index < indexes.first || reading.index > indexes.second) continue;
    if (reading.transaction >= outline.transactions.size()) return false;
    const Outline::Transaction& transaction = outline.transactions[reading.transaction];
    const Outline::Block& block = outline.blocks[transaction.block];
    Version& record = found_.kinds()[code - 1];
    record.set_index(reading.index);
    record.set_height(segment.first().value + transaction.block);
    record.set_transaction(reading.transaction - block.first_transaction);
    if (record.amends() == 0) {
      record.mutable_payload()->assign(reading.content.payload);
      if (chunk.id.sealed()) record.mutable_seal()->assign(keys_.seal_of(reading).view());
      record.set_received_ms(unix_ms(reading.received));
      record.set_commit_delay_ms((block.time - reading.received).count());
      record.set_proposer(transaction.proposer.value);
    }
    visit(record);
  }
  return true;
}

}  // namespace bbox::ledger
