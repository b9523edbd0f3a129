// A fingerprint is a sum of salted hashes. Each version adds its own. Each chunk adds that of the
// link that should lead to it, and each link that is stored takes its own away; links lead only to
// earlier pages, so these cancel just if every bucket is one unbroken list.
#include "ledger/audit/index_digest.h"

#include "core/crypto/sha256.h"
#include "ledger/store/keys.h"
#include "ledger/store/packed_index.h"

namespace bbox::ledger {
namespace {

class IndexDigest {
 public:
  IndexDigest(size_t sensors, ByteView salt, Height first, uint64_t first_page)
      : sums(sensors), salt_(salt), first_(first), first_page_(first_page) {}

  void count_record(uint32_t sensor, const Version& record) {
    if (record.height() < first_.value) return;
    record.SerializeToString(&scratch_);
    sums[sensor] += hash_of("V", scratch_);
  }

  // Each is false if what it is given cannot be right.
  bool count_link(uint32_t sensor, uint32_t bucket, const PageLink& link, bool stored) {
    if (link.page == 0) return !stored || (link.highest == 0 && link.earliest > link.latest);
    if (sensor >= sums.size()) return false;
    if (link.page < first_page_) return true;
    scratch_.clear();
    append_big_endian(scratch_, bucket);
    link.append_to(scratch_);
    const uint64_t hash = hash_of("L", scratch_);
    sums[sensor] += stored ? -hash : hash;
    return true;
  }

  bool count_page(uint64_t number, ByteView page) {
    std::optional<std::pair<uint32_t, uint32_t>> last;
    while (auto chunk = Chunk::take(page)) {
      const std::pair place(chunk->sensor, chunk->bucket);
      if (place <= std::exchange(last, place) || !count_chunk(number, *chunk)) return false;
    }
    return page.empty();
  }

  std::vector<uint64_t> sums;

 private:
  bool count_chunk(uint64_t page, Chunk& chunk) {
    if (chunk.sensor >= sums.size() || chunk.previous.page >= page) return false;
    PageLink link = chunk.previous;
    link.page = page;
    while (const auto item = chunk.take_item()) {
      if (!version_.ParseFromArray(item->version.data(), static_cast<int>(item->version.size())) ||
          version_.index() != item->index || bucket_of(item->index) != chunk.bucket)
        return false;
      link.cover(item->index, from_unix_ms(version_.received_ms()));
      if (version_.amends() != 0) {
        version_.clear_received_ms();
        count_record(chunk.sensor, version_);
      } else if (version_.height() >= first_.value) {
        sums[chunk.sensor] += hash_of("V", item->version);
      }
    }
    return chunk.items.empty() && count_link(chunk.sensor, chunk.bucket, chunk.previous, true) &&
           count_link(chunk.sensor, chunk.bucket, link, false);
  }

  uint64_t hash_of(ByteView kind, ByteView bytes) const {
    return read_big_endian<uint64_t>(sha256({salt_, kind, bytes}).view());
  }

  ByteView salt_;
  Height first_;
  uint64_t first_page_;
  Bytes scratch_;
  Version version_;
};

}  // namespace

Result<std::vector<uint64_t>> digest_segments(const Store& store, const Registry& registry,
                                              ByteView salt, Height first) {
  const auto catalog = BBOX_TRY(SegmentCatalog::load(store));
  IndexDigest digest(registry.chains(), salt, first, 1);
  RecordReader reader;
  for (const SegmentEntry& entry : catalog->entries()) {
    if (entry.last() < first.value) continue;
    const Segment segment = BBOX_TRY(open_segment(*BBOX_TRY(catalog->files_with(entry)), entry));
    const Outline outline = BBOX_TRY(segment.outline());
    for (size_t number = 0; number < segment.pages(); ++number) {
      const Page page = BBOX_TRY(segment.page(number));
      for (const PackedChunk& chunk : page.chunks()) {
        const Sensor* sensor = registry.find(chunk.id.sensor);
        if (sensor == nullptr || sensor->flags != chunk.id.flags) continue;
        const Key key = keys::findings(sensor->number, chunk.id.bucket, segment.last());
        const std::optional<Bytes> findings = BBOX_TRY(store.get(key));
        const auto count = [&](const Version& it) { digest.count_record(sensor->number, it); };
        if (findings && !reader.read(segment, outline, chunk, *findings, {0, UINT32_MAX}, count))
          return damaged_record(key.bytes);
      }
    }
  }
  return std::move(digest.sums);
}

Result<std::vector<uint64_t>> digest_index(const Store& store, size_t sensors, ByteView salt,
                                           Height first) {
  const ReadingIndex reading_index = BBOX_TRY(ReadingIndex::load(store));
  const Height unpacked = BBOX_TRY(SegmentCatalog::load(store))->packed_end();
  IndexDigest digest(sensors, salt, std::max(first, unpacked), reading_index.first_page());
  for (uint64_t number = reading_index.first_page(); number <= reading_index.last_page();
       ++number) {
    const std::optional<Bytes> page = BBOX_TRY(store.get(keys::page(number)));
    if (!page || !digest.count_page(number, *page)) return damaged_page(number);
  }

  const std::vector<ReadingIndex::Top>& tops = reading_index.tops();
  for (uint32_t sensor = 0; sensor < tops.size(); ++sensor) {
    if (!digest.count_link(sensor, tops[sensor].bucket, tops[sensor].link, true))
      return fail("the stored link of sensor number {} is damaged", sensor);
  }
  const Key prefix = keys::buckets();
  BBOX_TRY(store.scan(prefix, "", [&](ByteView key, ByteView value) -> Result<bool> {
    const ByteView place = key.substr(prefix.bytes.size());
    if (place.size() == 2 * sizeof(uint32_t) && value.size() == PageLink::kSize) {
      const auto sensor = read_big_endian<uint32_t>(place);
      const auto bucket = read_big_endian<uint32_t>(place.substr(sizeof sensor));
      if (sensor < tops.size() && bucket < tops[sensor].bucket &&
          digest.count_link(sensor, bucket, PageLink::read(value), true))
        return true;
    }
    return fail("the stored record {} is damaged", to_hex(key));
  }));
  return std::move(digest.sums);
}

}  // namespace bbox::ledger
