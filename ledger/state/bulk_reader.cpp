#include "ledger/state/bulk_reader.h"

#include <algorithm>

#include "ledger/store/keys.h"

namespace bbox::ledger {

Result<void> BulkReader::read(uint32_t first_bucket, uint32_t last_bucket, Period period,
                              const Visitor& visit) {
  const SegmentCatalog& segments = history_.packed_.segments();
  std::vector<Packed> packed;
  BBOX_TRY(history_.packed_.scan(chain_.number, first_bucket, last_bucket,
                                 [&](const FindingsEntry& entry, ByteView findings) {
                                   if (segments.entry_at(entry.last) != nullptr)
                                     packed.push_back({entry, Bytes(findings)});
                                   return Result<bool>(true);
                                 }));
  const uint32_t gone = BBOX_TRY(history_.gone(chain_)).highest();
  // Up to here a bucket has lost versions, or may have some in the snapshot.
  const uint32_t irregular =
      history_.open_snapshot_ < segments.first_held() ? std::max(gone, chain_.next_floor) : gone;
  const auto next_recent = [&](uint32_t from) -> Result<uint32_t> {
    return BBOX_TRY(history_.index_.next_bucket(chain_.number, from)).value_or(UINT32_MAX);
  };
  uint32_t recent = BBOX_TRY(next_recent(first_bucket));
  for (std::span<const Packed> rest = packed;;) {
    const uint32_t bucket = std::min(recent, rest.empty() ? UINT32_MAX : rest[0].entry.bucket);
    if (bucket > last_bucket) return check_nothing_was_erased();
    const auto end = std::ranges::find_if(rest, [&](auto& it) { return it.entry.bucket > bucket; });
    const std::span<const Packed> chunks(rest.begin(), end);
    rest = {end, rest.end()};
    const bool is_recent = bucket == recent;
    if (is_recent) recent = BBOX_TRY(next_recent(bucket + 1));
    const auto is_in_period = [&](const Packed& it) {
      return period.meets(it.entry.bounds.earliest, it.entry.bounds.latest);
    };
    if (std::ranges::none_of(chunks, is_in_period) &&
        (!is_recent ||
         BBOX_TRY(history_.index_.next_bucket(chain_.number, bucket, period)) != bucket))
      continue;
    const bool is_plain = !is_recent && (irregular == 0 || bucket * kBucketSize > irregular);
    if (!is_plain || !BBOX_TRY(read_quickly(chunks))) BBOX_TRY(read_in_full(bucket, gone));
    visit(versions_);
  }
}

// A bucket whose records have been erased would otherwise pass for empty.
Result<void> BulkReader::check_nothing_was_erased() const {
  const uint64_t first_page = BBOX_TRY(history_.store_->get_number(keys::first_page())).value_or(1);
  if (first_page == history_.index_.first_page() &&
      !BBOX_TRY(history_.packed_.segments().has_lost_more()))
    return {};
  return fail(Error::unavailable, "the readings are being packed or deleted; ask again");
}

Result<bool> BulkReader::read_quickly(std::span<const Packed> chunks) {
  versions_.clear();
  pages_.clear();
  for (const Packed& packed : chunks) {
    if (!BBOX_TRY(add_chunk(packed))) return false;
  }
  if (!std::ranges::is_sorted(versions_, {}, &BareVersion::index))
    std::ranges::sort(versions_, {}, &BareVersion::index);
  return std::ranges::adjacent_find(versions_, {}, &BareVersion::index) == versions_.end();
}

Result<bool> BulkReader::add_chunk(const Packed& packed) {
  const auto& [entry, findings] = packed;
  const SegmentCatalog& segments = history_.packed_.segments();
  const SegmentCache::FoundChunk found = BBOX_TRY(
      segments.chunk(*segments.entry_at(entry.last), {chain_.id(), entry.bucket, chain_.flags}));
  if (found.chunk == nullptr || !found_.read(*found.chunk, findings))
    return damaged_record(keys::findings(chain_.number, entry.bucket, entry.last).bytes);
  if (std::ranges::any_of(found_.kinds(), &Version::amends)) return false;
  pages_.push_back(found.page->bytes());
  std::optional<Anchor> key;
  for (size_t i = 0; i < found.chunk->readings.size(); ++i) {
    const PackedReading& reading = found.chunk->readings[i];
    const uint32_t code = found_.codes()[i];
    // A refused reading may have brought the chunk a key that is not the chain's.
    if (code == 0 && chain_.sealed() && reading.index == found.chunk->readings.back().index)
      return false;
    if (code == 0) continue;
    Seal seal = Seal::unchecked;
    if (chain_.sealed() && reading.index < chain_.newest.index) {
      const bool matches =
          reading.content.seal.empty() ||
          BBOX_TRY(history_.seal_holds(chain_, reading.index, reading.content, key));
      seal = matches ? Seal::matches : Seal::broken;
    }
    versions_.push_back({reading.index, status_alone(found_.kinds()[code - 1], seal),
                         reading.received, reading.content.payload});
  }
  return true;
}

Result<void> BulkReader::read_in_full(uint32_t bucket, uint32_t after) {
  versions_.clear();
  const uint32_t first = std::max(bucket * kBucketSize, after + 1);
  const uint32_t last = std::min(last_in_bucket(bucket * kBucketSize), chain_.newest.index);
  if (first > last) return {};
  judged_ = BBOX_TRY(history_.judge(chain_, BBOX_TRY(history_.versions(chain_, first, last)),
                                    chain_.newest.index));
  for (const Judged& item : judged_) {
    versions_.push_back({item.version.index(), item.status,
                         from_unix_ms(item.version.received_ms()), item.version.payload()});
  }
  return {};
}

}  // namespace bbox::ledger
