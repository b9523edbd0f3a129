#include "ledger/segments/segment_cache.h"

#include "ledger/segments/block_form.h"

namespace bbox::ledger {
namespace {

Result<UnpackedSegment> unpack_entry(const FileStore& files, const SegmentEntry& entry) {
  return UnpackedSegment::of(BBOX_TRY(open_segment(files, entry)));
}

}  // namespace

Result<const SegmentCache::Opened*> SegmentCache::open(const FileStore& files,
                                                       const SegmentEntry& entry) {
  if (const Opened* known = opened_.find(entry.digest())) return known;
  ++pages_read_;
  Segment segment = BBOX_TRY(open_segment(files, entry));
  Outline outline = BBOX_TRY(segment.outline());
  return static_cast<const Opened*>(
      opened_.add(entry.digest(), {std::move(segment), std::move(outline)}));
}

Result<SegmentCache::FoundChunk> SegmentCache::chunk(const FileStore& files,
                                                     const SegmentEntry& entry, const ChunkId& id) {
  const Opened* opened = BBOX_TRY(open(files, entry));
  const std::optional<size_t> number = opened->segment.page_for(id);
  if (!number) return FoundChunk{opened, nullptr};
  const Page* page = pages_.find({entry.digest(), *number});
  // Such a page is several times as large as one of recent readings.
  pages_read_ += page != nullptr ? 1 : 8;
  if (page == nullptr)
    page = pages_.add({entry.digest(), *number}, BBOX_TRY(opened->segment.page(*number)));
  return FoundChunk{opened, page->find(id), page};
}

Result<Bytes> SegmentCache::header(const FileStore& files, const SegmentEntry& entry,
                                   Height height) {
  const std::vector<PackedHeader>* headers = headers_.find(entry.digest());
  if (headers == nullptr) {
    const Opened* opened = BBOX_TRY(open(files, entry));
    headers = headers_.add(entry.digest(), BBOX_TRY(opened->segment.headers()));
  }
  auto bytes = assemble_block(headers->at(height.value - entry.first()), {});
  if (!bytes) return malformed_part(Segment::kHeaders);
  return *std::move(bytes);
}

Result<Bytes> SegmentCache::block(const FileStore& files, const SegmentEntry& entry,
                                  Height height) {
  used_ = true;
  if (unpacking_.valid() && unpacking_digest_ == entry.digest()) finish_unpacking();
  const UnpackedSegment* unpacked = unpacked_.find(entry.digest());
  if (unpacked == nullptr)
    unpacked = unpacked_.add(entry.digest(), BBOX_TRY(unpack_entry(files, entry)));
  return unpacked->block(height);
}

// After a failure block() tries by itself, and gives the reason.
bool SegmentCache::prepare(const FileStore& files, const SegmentEntry& entry) {
  used_ = true;
  if (unpacked_.find(entry.digest()) != nullptr) return true;
  if (unpacking_.valid()) {
    if (unpacking_.wait_for(0s) != std::future_status::ready) return false;
    finish_unpacking();
    if (unpacking_digest_ == entry.digest()) return true;
  }
  unpacking_digest_ = entry.digest();
  unpacking_ = std::async(std::launch::async, unpack_entry, std::cref(files), entry);
  return false;
}

void SegmentCache::finish_unpacking() {
  auto unpacked = unpacking_.get();
  if (unpacked) unpacked_.add(unpacking_digest_, *std::move(unpacked));
}

void SegmentCache::shrink() {
  if (std::exchange(used_, false)) return;
  if (unpacking_.valid()) finish_unpacking();
  unpacked_.clear();
}

}  // namespace bbox::ledger
