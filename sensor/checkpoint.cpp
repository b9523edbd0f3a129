#include "checkpoint.h"

#include "record.h"
#include "storage_layout.h"

namespace bbox {
namespace sensor {
namespace {

constexpr uint8_t kNoSlot = kSlots;
constexpr uint8_t kSavedPlaces = pebbles_for(kMaxStoredChainLength) - Checkpoint::kLowestPlace;
static_assert(kSavedPlaces < kSlots, "a save needs a slot to spare");

uint16_t slot_address(uint8_t slot) {
  return static_cast<uint16_t>(kSlotsAddress + slot * kSlotSize);
}

// Hands out in turn the slots on which nothing relies.
class SpareSlots {
 public:
  explicit SpareSlots(uint8_t first) : next_(first) {}

  void hold(uint8_t slot) { ++holders_[slot]; }
  void release(uint8_t slot) { --holders_[slot]; }

  // Holds the slot that it returns, if there is one.
  uint8_t take() {
    for (uint8_t tried = 0; tried < kSlots; ++tried) {
      const uint8_t slot = next_;
      if (++next_ == kSlots) next_ = 0;
      if (holders_[slot] != 0) continue;
      hold(slot);
      return slot;
    }
    return kNoSlot;
  }

 private:
  uint8_t holders_[kSlots + 1] = {};  // kNoSlot may be held too
  uint8_t next_;
};

}  // namespace

// The depth of the key in each slot.
class Checkpoint::Depths {
 public:
  Depths(Storage& storage, uint32_t intact) {
    for (uint8_t slot = 0; slot < kSlots; ++slot, intact >>= 1)
      depths_[slot] = (intact & 1) != 0 ? read_word(storage, slot_address(slot)) : kNoDepth;
  }

  uint32_t operator[](uint8_t slot) const { return depths_[slot]; }

  // The slot from which the fewest hashes lead to `depth`, or kNoSlot.
  uint8_t nearest(uint32_t depth) const {
    uint8_t best = kNoSlot;
    uint32_t best_depth = 0;
    for (uint8_t slot = 0; slot < kSlots; ++slot) {
      if (depths_[slot] > depth || depths_[slot] < best_depth) continue;
      best = slot;
      best_depth = depths_[slot];
    }
    return best;
  }

 private:
  uint32_t depths_[kSlots];
};

bool Checkpoint::format() {
  intact_ = 0;
  RecordWriter blank(storage_, kSlotsAddress);
  for (uint16_t i = 0; i < kSlots * kSlotSize; ++i) blank.byte(0xff);
  return blank.succeeded();
}

bool Checkpoint::restore(Pebble* pebbles, uint32_t remaining, KeyedHash hash) {
  intact_ = 0;
  for (uint8_t slot = 0; slot < kSlots; ++slot) {
    RecordReader record(storage_, slot_address(slot));
    record.skip(kSlotSize - kChecksumSize);
    if (record.ends_intact()) intact_ |= two_to(slot);
  }

  const Depths saved(storage_, intact_);
  const Pebble* above = nullptr;
  uint32_t reached = 0;
  for (uint8_t place = pebbles_for(remaining); place-- > 0;) {
    const uint32_t depth = pebble_depth(remaining, place);
    if (depth == kNoDepth) continue;
    const uint8_t slot = saved.nearest(depth);
    if (slot == kNoSlot) return false;
    Pebble& pebble = pebbles[place];
    if (above != nullptr && saved[slot] <= reached) {
      pebble = *above;
    } else {
      read_bytes(storage_, static_cast<uint16_t>(slot_address(slot) + 4), pebble.key, kKeySize);
      reached = saved[slot];
    }
    for (; reached < depth; ++reached) hash(nullptr, 0, pebble.key, pebble.key);
    above = &pebble;
  }
  return true;
}

bool Checkpoint::save(const Pebble* pebbles, uint32_t remaining) {
  struct Move {
    uint8_t place;
    uint8_t source;
  };
  Move moves[kSavedPlaces];
  uint8_t count = 0;
  // Each save starts somewhere else, which spreads the wear with nothing to remember.
  SpareSlots spares(static_cast<uint8_t>(remaining / kInterval % kSlots));

  const Depths saved(storage_, intact_);
  const uint8_t places = pebbles_for(remaining);
  for (uint8_t place = 0; place < places; ++place) {
    // However short the chain, its seed is saved.
    if (place < kLowestPlace && place + 1 < places) continue;
    const uint32_t depth = pebble_depth(remaining, place);
    if (depth == kNoDepth) continue;
    const uint8_t source = saved.nearest(depth);
    spares.hold(source);
    if (source == kNoSlot || saved[source] != depth) moves[count++] = {place, source};
  }

  for (const Move* move = moves; move != moves + count;) {
    const uint8_t slot = spares.take();
    if (slot == kNoSlot) return false;
    // A slot that is worn out stays held, and the next is tried.
    if (write(slot, pebble_depth(remaining, move->place), pebbles[move->place]))
      spares.release(move++->source);
  }
  return true;
}

bool Checkpoint::write(uint8_t slot, uint32_t depth, const Pebble& pebble) {
  RecordWriter record(storage_, slot_address(slot));
  record.word(depth);
  record.bytes(pebble.key, kKeySize);
  record.word(record.checksum());
  const uint32_t mask = two_to(slot);
  intact_ = record.succeeded() ? intact_ | mask : intact_ & ~mask;
  return record.succeeded();
}

}  // namespace sensor
}  // namespace bbox
