// A node's segments. Its blocks are in three ranges: those below first_held() are gone, those from
// there up to packed_end() are in segments, and the rest are in the table of blocks.
//
// The catalog changes only after the files that it will name are durable, and a file is removed
// only after the catalog has durably stopped naming it. So a kill at any point leaves at worst a
// file too many.
#pragma once

#include <map>

#include "ledger/blocks/block.h"
#include "ledger/segments/segment_cache.h"
#include "ledger/store/store.h"

namespace bbox::ledger {

// For one thread. What cannot be read in a segment is Error::unavailable, and what is gone is
// Error::gone.
class SegmentCatalog {
 public:
  static Result<std::shared_ptr<SegmentCatalog>> load(const Store& store);
  explicit SegmentCatalog(const Store& store) : store_(store) {}

  // One with the same segments and a cache of its own, for another thread to read by.
  std::shared_ptr<SegmentCatalog> copy() const;

  // Of a copy: whether the node has deleted blocks since it was made.
  Result<bool> has_lost_more() const;

  Height first_held() const { return first_held_; }
  Height packed_end() const;
  // The records that a peer has of the blocks below this have been erased too.
  Height swept() const { return swept_; }
  Error gone() const;

  const std::vector<SegmentEntry>& entries() const { return entries_; }
  // Null unless the block is in a segment.
  const SegmentEntry* entry_at(Height height) const;
  uint64_t bytes_on(Shelf shelf) const { return bytes_.at(static_cast<size_t>(shelf)); }
  Result<FileStore*> files_with(const SegmentEntry& entry) const;

  // From wherever it is cheapest.
  Result<SharedBytes> block(Height height) const;
  // From its segment, if it has one, and not from a copy.
  Result<SharedBytes> original_block(Height height) const;
  // A copy of a packed block, if there is one: of one that is never deleted, or of one whose
  // segment is damaged.
  Result<std::optional<Bytes>> copy_of(Height height) const;
  // Requires a height below packed_end(). It has no transactions.
  Result<Bytes> header(Height height) const;
  Result<SegmentCache::FoundChunk> chunk(const SegmentEntry& entry, const ChunkId& id) const;
  // Checks one part against its hash, and gives its size. Nothing past the last.
  Result<std::optional<size_t>> scrub(const SegmentEntry& entry, size_t part) const;
  Result<void> scrub_all(const SegmentEntry& entry) const;

  // Whether block() would be quick. If not, it will be soon.
  bool prepare(Height height) const;
  // Until then, prepare() has no thread, and block() does all.
  void allow_threads() { threads_ = true; }
  void shrink_cache() { cache_.shrink(); }
  uint64_t pages_read() const { return cache_.pages_read(); }

  // By last height, with what is wrong.
  const std::map<Height, std::string>& damaged() const { return damaged_; }
  bool is_damaged_at(Height height) const;
  // Fails for an archive that should hold segments, and seems not to be mounted.
  Result<void> check_shelf(Shelf shelf) const;

  // Each writes `batch` with its change, durably.
  // The entries follow the last, or take the places of those with the same blocks.
  Result<void> put(Store& store, std::span<const SegmentEntry> entries, Batch batch = {});
  // Forgets the blocks up to this one, which has no transactions.
  Result<void> forget_up_to(Store& store, const CertifiedHeader& last, Batch batch = {});
  Result<void> note_swept(Store& store, Height below);
  // No other thread may be writing one.
  Result<void> remove_stray_files() const;

 private:
  Result<void> recover();
  template <class T>
  Result<T> checked(const SegmentEntry& entry, Result<T> read) const;
  Error note_damage(const SegmentEntry& entry, const Error& cause) const;
  void count_bytes();

  const Store& store_;
  std::vector<SegmentEntry> entries_;
  Height first_held_;
  Bytes last_gone_;
  Height swept_;
  std::array<uint64_t, 2> bytes_{};
  bool threads_ = false;
  mutable SegmentCache cache_;
  mutable std::map<Height, std::string> damaged_;
};

// It has such a transaction.
bool is_never_deleted(const Block& block);

}  // namespace bbox::ledger
