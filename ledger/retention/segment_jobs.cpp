#include "ledger/retention/segment_jobs.h"

#include "ledger/store/keys.h"

namespace bbox::ledger {
namespace {

Result<FileStore*> shelf_in(const Store& store, Shelf shelf) {
  FileStore* files = store.files(shelf);
  if (files == nullptr) return fail("there is no folder for the segments");
  return files;
}

// Those of a damaged segment that are never deleted were not fetched again.
Result<SharedBytes> unpacked_block(const Store& store, Height height) {
  const std::string place = fmt::format("block {}", height);
  std::optional<Bytes> bytes = BBOX_TRY(store.get(keys::block(height)).within(place));
  if (!bytes) bytes = BBOX_TRY(store.get(keys::kept_block(height)).within(place));
  if (!bytes) return fail("{}: it is not in the data folder", place);
  return share(*std::move(bytes));
}

}  // namespace

Result<SegmentsWritten> pack_blocks(const Store& store, Height first, Height last,
                                    const SegmentLimits& limits, size_t helpers,
                                    const IndexView* index, const Pacer& pacer, Height& at) {
  SegmentsWritten written;
  Timestamp latest;
  SharedBytes last_block;
  const auto visit = [&](const Block& block) {
    const Height height = block.header.height;
    latest = std::max(latest, block.header.time);
    last_block = block.bytes;
    written.batch.erase(keys::block(height));
    // Older software made no copy.
    if (block.header.version < msp::kSnapshotRules && is_never_deleted(block))
      written.batch.put(keys::kept_block(height), *block.bytes);
  };
  const auto read = [&](Height height) { return unpacked_block(store, at = height); };
  const SharedBytes bytes =
      BBOX_TRY(build_segment({first, last, limits, read, visit, pacer, helpers}));
  const Segment segment = BBOX_TRY(Segment::open(bytes));
  if (index != nullptr)
    written.first_page = BBOX_TRY(build_findings(store, *index, segment, pacer, written.batch));

  SegmentEntry& entry = written.entries.emplace_back(entry_of(segment));
  entry.set_last_header(BBOX_TRY(CertifiedHeader::parse(*last_block)).bytes);
  entry.set_latest_ms(unix_ms(latest));
  lay_out(written.entries, false);
  FileStore& files = *BBOX_TRY(shelf_in(store, Shelf::data));
  BBOX_TRY(write_segment(files, entry, *bytes));
  if (BBOX_TRY(files.read(entry.file(), 0, bytes->size() + 1)) != *bytes)
    return fail("{} does not hold what was written to it", files.place_of(entry.file()));
  return written;
}

Result<SegmentsWritten> copy_segments(const Store& store, std::vector<SegmentEntry> entries,
                                      Shelf to, const Pacer& pacer, Height& at) {
  SegmentsWritten written{entries, {}, {}};
  lay_out(written.entries, to == Shelf::archive);
  auto source = entries.begin();
  FileStore& files = *BBOX_TRY(shelf_in(store, to));
  BBOX_TRY(files.write(written.entries.front().file(), [&]() -> Result<Bytes> {
    if (source == entries.end()) return Bytes();
    BBOX_TRY(pacer.proceed());
    const SegmentEntry& entry = *source++;
    at = {entry.last()};
    const FileStore* from =
        BBOX_TRY(shelf_in(store, entry.archived() ? Shelf::archive : Shelf::data));
    const Segment segment = BBOX_TRY(open_segment(*from, entry));
    Bytes bytes = segment.stored_head();
    for (size_t part = 0; part < segment.parts(); ++part)
      bytes += BBOX_TRY(segment.stored_part(part));
    return bytes;
  }));
  return written;
}

}  // namespace bbox::ledger
