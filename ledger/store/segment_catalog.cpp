#include "ledger/store/segment_catalog.h"

#include <algorithm>
#include <set>

#include "ledger/store/keys.h"
#include "ledger/store/store_version.h"

namespace bbox::ledger {
namespace {

Shelf shelf_of(const SegmentEntry& entry) {
  return entry.archived() ? Shelf::archive : Shelf::data;
}

}  // namespace

bool is_never_deleted(const Block& block) {
  return std::ranges::any_of(block.transactions, [](const auto& transaction) {
    return transaction && is_never_deleted(*transaction);
  });
}

Result<std::shared_ptr<SegmentCatalog>> SegmentCatalog::load(const Store& store) {
  auto catalog = std::make_shared<SegmentCatalog>(store);
  BBOX_TRY(catalog->recover());
  return catalog;
}

std::shared_ptr<SegmentCatalog> SegmentCatalog::copy() const {
  auto other = std::make_shared<SegmentCatalog>(store_);
  other->entries_ = entries_;
  other->first_held_ = first_held_;
  other->last_gone_ = last_gone_;
  other->swept_ = swept_;
  other->bytes_ = bytes_;
  other->damaged_ = damaged_;
  return other;
}

Result<bool> SegmentCatalog::has_lost_more() const {
  return BBOX_TRY(store_.get(keys::last_gone())).value_or("") != last_gone_;
}

Result<void> SegmentCatalog::recover() {
  last_gone_ = BBOX_TRY(store_.get(keys::last_gone())).value_or("");
  if (!last_gone_.empty()) {
    const auto last = CertifiedHeader::parse(last_gone_);
    if (!last) return damaged_record(keys::last_gone().bytes);
    first_held_ = last->header.height.next();
  }
  swept_ = {BBOX_TRY(store_.get_number(keys::swept())).value_or(0)};
  BBOX_TRY(store_.scan(keys::segments(), "", [&](ByteView key, ByteView value) -> Result<bool> {
    auto entry = decode<SegmentEntry>(value);
    if (!entry || entry->first() != packed_end().value || entry->last() < entry->first() ||
        !last_height_in(entry->file()) || entry->file().find('/') != std::string::npos)
      return damaged_record(key);
    entries_.push_back(*std::move(entry));
    return true;
  }));
  count_bytes();
  return {};
}

void SegmentCatalog::count_bytes() {
  bytes_ = {};
  for (const SegmentEntry& entry : entries_)
    bytes_.at(static_cast<size_t>(shelf_of(entry))) += entry.size();
}

Height SegmentCatalog::packed_end() const {
  return entries_.empty() ? first_held_ : Height{entries_.back().last() + 1};
}

Error SegmentCatalog::gone() const {
  const auto last = CertifiedHeader::parse(last_gone_);
  return fail(Error::gone, "blocks 1 to {}, from up to {}, are gone from this node",
              first_held_.previous(), to_rfc3339(last ? last->header.time : Timestamp()));
}

const SegmentEntry* SegmentCatalog::entry_at(Height height) const {
  if (height < first_held_ || height >= packed_end()) return nullptr;
  return &*std::ranges::lower_bound(entries_, height.value, {}, &SegmentEntry::last);
}

Result<FileStore*> SegmentCatalog::files_with(const SegmentEntry& entry) const {
  FileStore* files = store_.files(shelf_of(entry));
  if (files != nullptr) return files;
  return fail(Error::unavailable, "blocks {} to {} are in an archive folder that is not known",
              entry.first(), entry.last());
}

bool SegmentCatalog::is_damaged_at(Height height) const {
  const SegmentEntry* entry = entry_at(height);
  return entry != nullptr && damaged_.contains({entry->last()});
}

Result<void> SegmentCatalog::check_shelf(Shelf shelf) const {
  const FileStore* files = store_.files(shelf);
  if (shelf == Shelf::data || files == nullptr || bytes_on(shelf) == 0) return {};
  if (const auto names = files->list(); names && !names->empty()) return {};
  return fail(Error::unavailable, "the archive folder {} is empty or out of reach",
              files->place_of(""));
}

// An archive that is not mounted is no reason to fetch all of it again.
Error SegmentCatalog::note_damage(const SegmentEntry& entry, const Error& cause) const {
  const FileStore* files = BBOX_TRY(files_with(entry));
  BBOX_TRY(check_shelf(shelf_of(entry))
               .within(fmt::format("blocks {} to {}", entry.first(), entry.last())));
  const std::string problem =
      fmt::format("{}, is damaged: {}", describe_segment(*files, entry), cause.message);
  return {Error::unavailable, damaged_.try_emplace({entry.last()}, problem).first->second};
}

template <class T>
Result<T> SegmentCatalog::checked(const SegmentEntry& entry, Result<T> read) const {
  if (read) return read;
  return note_damage(entry, read.error());
}

Result<std::optional<Bytes>> SegmentCatalog::copy_of(Height height) const {
  std::optional<Bytes> kept = BBOX_TRY(store_.get(keys::kept_block(height)));
  return kept || damaged_.empty() ? kept : store_.get(keys::block(height));
}

Result<SharedBytes> SegmentCatalog::block(Height height) const {
  if (height < packed_end()) {
    auto copy = BBOX_TRY(copy_of(height).within(fmt::format("block {}", height)));
    if (copy) return share(*std::move(copy));
  }
  return original_block(height);
}

Result<SharedBytes> SegmentCatalog::original_block(Height height) const {
  if (const SegmentEntry* entry = entry_at(height)) {
    if (const auto known = damaged_.find({entry->last()}); known != damaged_.end())
      return Error{Error::unavailable, known->second};
    const FileStore* files = BBOX_TRY(files_with(*entry));
    return share(BBOX_TRY(checked(*entry, cache_.block(*files, *entry, height))));
  }
  const bool held = height >= first_held_;
  auto bytes = BBOX_TRY(store_.get(held ? keys::block(height) : keys::kept_block(height))
                            .within(fmt::format("block {}", height)));
  if (bytes) return share(*std::move(bytes));
  return held ? fail(Error::not_found, "block {}: it is not in the data folder", height) : gone();
}

Result<Bytes> SegmentCatalog::header(Height height) const {
  if (height.next() == first_held_) return last_gone_;
  const SegmentEntry* entry = entry_at(height);
  if (entry != nullptr && entry->last() == height.value) return entry->last_header();
  if (auto copy = BBOX_TRY(copy_of(height))) return *std::move(copy);
  if (entry == nullptr) return gone();
  const FileStore* files = BBOX_TRY(files_with(*entry));
  return checked(*entry, cache_.header(*files, *entry, height));
}

Result<SegmentCache::FoundChunk> SegmentCatalog::chunk(const SegmentEntry& entry,
                                                       const ChunkId& id) const {
  const FileStore* files = BBOX_TRY(files_with(entry));
  return checked(entry, cache_.chunk(*files, entry, id));
}

Result<std::optional<size_t>> SegmentCatalog::scrub(const SegmentEntry& entry, size_t part) const {
  const FileStore* files = BBOX_TRY(files_with(entry));
  // The cache would not notice that the head has changed.
  if (part == 0) BBOX_TRY(checked(entry, open_segment(*files, entry)));
  const Segment& segment = BBOX_TRY(checked(entry, cache_.open(*files, entry)))->segment;
  if (part >= segment.parts()) return std::optional<size_t>();
  return std::optional(BBOX_TRY(checked(entry, segment.stored_part(part))).size());
}

Result<void> SegmentCatalog::scrub_all(const SegmentEntry& entry) const {
  for (size_t part = 0; BBOX_TRY(scrub(entry, part)); ++part) {
  }
  return {};
}

bool SegmentCatalog::prepare(Height height) const {
  const SegmentEntry* entry = threads_ ? entry_at(height) : nullptr;
  if (entry == nullptr || damaged_.contains({entry->last()})) return true;
  const auto files = files_with(*entry);
  return !files || cache_.prepare(**files, *entry);
}

Result<void> SegmentCatalog::put(Store& store, std::span<const SegmentEntry> entries, Batch batch) {
  for (const SegmentEntry& entry : entries)
    batch.put(keys::segment({entry.last()}), entry.SerializeAsString());
  BBOX_TRY(raise_store_version(store, batch));
  BBOX_TRY(store.write_durably(std::move(batch)));
  for (const SegmentEntry& entry : entries) {
    const auto place = std::ranges::lower_bound(entries_, entry.last(), {}, &SegmentEntry::last);
    BBOX_CHECK(entry.first() == (place == entries_.end() ? packed_end().value : place->first()));
    (place == entries_.end() ? entries_.emplace_back() : *place) = entry;
    damaged_.erase({entry.last()});
  }
  cache_.forget_places();
  count_bytes();
  return {};
}

Result<void> SegmentCatalog::forget_up_to(Store& store, const CertifiedHeader& last, Batch batch) {
  const Height height = last.header.height;
  for (const SegmentEntry& entry : entries_) {
    if (entry.last() > height.value) break;
    batch.erase(keys::segment({entry.last()}));
    if (damaged_.erase({entry.last()}) == 0) continue;
    for (uint64_t copy = entry.first(); copy <= entry.last(); ++copy)
      batch.erase(keys::block({copy}));
  }
  batch.put(keys::last_gone(), last.bytes);
  BBOX_TRY(raise_store_version(store, batch));
  BBOX_TRY(store.write_durably(std::move(batch)));
  std::erase_if(entries_, [&](const SegmentEntry& entry) { return entry.last() <= height.value; });
  first_held_ = height.next();
  last_gone_ = last.bytes;
  count_bytes();
  return {};
}

Result<void> SegmentCatalog::note_swept(Store& store, Height below) {
  swept_ = below;
  Batch batch;
  batch.put(keys::swept(), big_endian(below.value));
  return store.write(std::move(batch));
}

// A file with blocks that are not packed yet may be all that is left of an earlier ledger.
Result<void> SegmentCatalog::remove_stray_files() const {
  FileStore* files = store_.files(Shelf::data);
  if (files == nullptr) return {};
  std::set<std::string_view> named;
  for (const SegmentEntry& entry : entries_) {
    if (!entry.archived()) named.insert(entry.file());
  }
  for (const std::string& name : BBOX_TRY(files->list())) {
    const bool replaced =
        last_height_in(name).value_or(packed_end()) < packed_end() && !named.contains(name);
    if (replaced || name.ends_with(".tmp")) BBOX_TRY(files->remove(name));
  }
  return {};
}

}  // namespace bbox::ledger
