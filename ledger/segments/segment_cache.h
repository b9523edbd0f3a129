// Reads segments, and keeps what it has read of them lately.
#pragma once

#include <future>

#include "core/lru_cache.h"
#include "ledger/segments/segment_file.h"
#include "ledger/segments/unpacked_segment.h"

namespace bbox::ledger {

// Its pointers are valid until the next call.
class SegmentCache {
 public:
  struct Opened {
    Segment segment;
    Outline outline;
  };
  struct FoundChunk {
    const Opened* in;
    // Null if the segment has none.
    const PackedChunk* chunk;
    const Page* page = nullptr;
  };

  Result<const Opened*> open(const FileStore& files, const SegmentEntry& entry);
  Result<FoundChunk> chunk(const FileStore& files, const SegmentEntry& entry, const ChunkId& id);
  // The block without its transactions.
  Result<Bytes> header(const FileStore& files, const SegmentEntry& entry, Height height);
  // The first block of a segment that is asked for costs the unpacking of all.
  Result<Bytes> block(const FileStore& files, const SegmentEntry& entry, Height height);

  // Whether block() has no unpacking to do. If it has, another thread does that meanwhile.
  bool prepare(const FileStore& files, const SegmentEntry& entry);
  // Frees the unpacked segments, unless one has been used since the last call.
  void shrink();
  void forget_places() { opened_.clear(); }

  uint64_t pages_read() const { return pages_read_; }

 private:
  void finish_unpacking();

  LruCache<Bytes, Opened> opened_{64};
  LruCache<std::pair<Bytes, size_t>, Page> pages_{64};
  LruCache<Bytes, std::vector<PackedHeader>> headers_{4};
  LruCache<Bytes, UnpackedSegment> unpacked_{2};
  Bytes unpacking_digest_;
  std::future<Result<UnpackedSegment>> unpacking_;
  bool used_ = false;
  uint64_t pages_read_ = 0;
};

}  // namespace bbox::ledger
