// The format of the index of readings. A page is a few kilobytes of one shard's readings, written
// once, as chunks end to end. A chunk holds versions from one bucket of one sensor's indexes, and
// links to that bucket's chunk in an earlier page.
//
//   chunk: sensor's number (4 bytes), bucket (4), link, size of its items (4), items
//   link:  page (8), highest index (4), earliest and latest time of hearing (8 each)
//   item:  index within the bucket (1), size (2), a Version
#pragma once

#include "core/result.h"
#include "core/time.h"
#include "core/types.h"
#include "ledger/blocks/readings.h"

namespace bbox::ledger {

// Where a chunk is, and the bounds of what it and those that it links to hold.
struct PageLink {
  static constexpr size_t kSize = 28;

  // Pages count from 1, and a link to nothing has 0.
  uint64_t page = 0;
  uint32_t highest = 0;
  Timestamp earliest = Timestamp::max();
  Timestamp latest = Timestamp::min();

  void cover(uint32_t index, Timestamp received) {
    highest = std::max(highest, index);
    earliest = std::min(earliest, received);
    latest = std::max(latest, received);
  }

  // Requires kSize bytes.
  static PageLink read(ByteView bytes);
  void append_to(Bytes& bytes) const;
};

struct Chunk {
  static constexpr size_t kHeaderSize = 12 + PageLink::kSize;
  static constexpr size_t kItemHeaderSize = 3;

  struct Item {
    uint32_t index;
    ByteView version;
  };

  uint32_t sensor = 0;
  uint32_t bucket = 0;
  PageLink previous;
  ByteView items;

  // Each takes the first off what it is given, and gives nothing if that is damaged.
  static std::optional<Chunk> take(ByteView& page);
  std::optional<Item> take_item();

  // The items must follow.
  static void append_header(uint32_t sensor, uint32_t bucket, const PageLink& previous, size_t size,
                            Bytes& page);
};

inline Error damaged_page(uint64_t number) {
  return fail("page {} of the stored readings is damaged", number);
}

}  // namespace bbox::ledger
