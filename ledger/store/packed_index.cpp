#include "ledger/store/packed_index.h"

#include "ledger/store/keys.h"

namespace bbox::ledger {

Result<FindingsEntry> FindingsEntry::parse(ByteView key, ByteView value) {
  if (key.size() != keys::findings(0, 0, {}).bytes.size()) return damaged_record(key);
  const ByteView place = key.substr(keys::findings().bytes.size());
  FindingsEntry entry{read_big_endian<uint32_t>(place),
                      read_big_endian<uint32_t>(place.substr(4)),
                      {read_big_endian<uint64_t>(place.substr(8))},
                      {}};
  ColumnReader column(value);
  entry.bounds = FindingsBounds::read(entry.bucket, column);
  if (!column.sound()) return damaged_record(key);
  return entry;
}

void FindingsEntry::add_to(pb::GoneReadings& gone) const {
  gone.set_highest(std::max(gone.highest(), bounds.highest));
  gone.set_latest_ms(std::max(gone.latest_ms(), unix_ms(bounds.latest)));
}

Result<void> PackedIndex::scan(uint32_t sensor, uint32_t from, uint32_t limit,
                               const EntryVisitor& visit) const {
  if (segments_->packed_end() == Height()) return {};
  return store_->scan(keys::findings(sensor), big_endian(from),
                      [&](ByteView key, ByteView value) -> Result<bool> {
                        const FindingsEntry entry = BBOX_TRY(FindingsEntry::parse(key, value));
                        return entry.bucket <= limit ? visit(entry, value) : false;
                      });
}

Result<void> PackedIndex::find(const IndexedChain& chain, uint32_t first, uint32_t last,
                               std::vector<Version>& records) const {
  const uint32_t bucket = bucket_of(first);
  const auto keep = [&](const Version& record) { records.push_back(record); };
  return scan(
      chain.number, bucket, bucket,
      [&](const FindingsEntry& entry, ByteView findings) -> Result<bool> {
        const SegmentEntry* segment = segments_->entry_at(entry.last);
        if (segment == nullptr || entry.bounds.highest < first || entry.bounds.lowest > last)
          return true;
        const auto [opened, chunk, page] =
            BBOX_TRY(segments_->chunk(*segment, {chain.id, bucket, chain.flags}));
        if (chunk == nullptr ||
            !reader_.read(opened->segment, opened->outline, *chunk, findings, {first, last}, keep))
          return damaged_record(keys::findings(chain.number, bucket, entry.last).bytes);
        return true;
      });
}

Result<std::optional<uint32_t>> PackedIndex::next_bucket(uint32_t sensor, uint32_t from,
                                                         Period period, uint32_t limit) const {
  std::optional<uint32_t> found;
  BBOX_TRY(scan(sensor, from, limit, [&](const FindingsEntry& entry, ByteView /*findings*/) {
    if (entry.last >= segments_->first_held() &&
        period.meets(entry.bounds.earliest, entry.bounds.latest))
      found = entry.bucket;
    return Result<bool>(!found);
  }));
  return found;
}

Result<bool> PackedIndex::may_hold(uint32_t sensor, uint32_t first, uint32_t last,
                                   Period period) const {
  bool found = false;
  BBOX_TRY(scan(sensor, bucket_of(first), bucket_of(last),
                [&](const FindingsEntry& entry, ByteView /*findings*/) {
                  found = entry.bounds.lowest <= last &&
                          period.meets(entry.bounds.earliest, entry.bounds.latest);
                  return Result<bool>(!found);
                }));
  return found;
}

Result<pb::GoneReadings> PackedIndex::gone(uint32_t sensor, uint32_t limit) const {
  pb::GoneReadings gone;
  if (segments_->first_held() == Height()) return gone;
  gone =
      BBOX_TRY(store_->get_message<pb::GoneReadings>(keys::gone_readings(sensor))).value_or(gone);
  if (segments_->swept() == segments_->first_held()) return gone;
  BBOX_TRY(scan(sensor, 0, limit, [&](const FindingsEntry& entry, ByteView /*findings*/) {
    if (entry.last < segments_->first_held()) entry.add_to(gone);
    return Result<bool>(true);
  }));
  return gone;
}

}  // namespace bbox::ledger
