#pragma once

#include <stdint.h>

#include "pebbler.h"
#include "storage.h"

namespace bbox {
namespace sensor {

// Keys of the chain in storage, from which a Pebbler's pebbles can be made again at any later
// point.
//
// A slot holds one key and its depth, so it means the same whatever the others hold, and a pebble
// is rebuilt by hashing down from the nearest key above it. A save never overwrites the slot from
// which a pebble would be rebuilt. One that is cut short has therefore only brought some keys
// nearer.
class Checkpoint {
 public:
  // Pebbles in the places below this are never saved: they are near enough to the one above.
  static constexpr uint8_t kLowestPlace = 9;
  // A save is due whenever the number of keys left is a multiple of this.
  static constexpr uint32_t kInterval = two_to(kLowestPlace);

  explicit Checkpoint(Storage& storage) : storage_(storage) {}

  // Empties every slot, and tells whether it could.
  bool format();

  // Fails if the seed is gone. Spends no more hashes than the pebbler has since the last save that
  // was finished, plus kInterval.
  bool restore(Pebble* pebbles, uint32_t remaining, KeyedHash hash);

  // Writes the pebbles that have moved. Fails if too few slots will take them. Requires format() or
  // restore().
  bool save(const Pebble* pebbles, uint32_t remaining);

 private:
  class Depths;

  bool write(uint8_t slot, uint32_t depth, const Pebble& pebble);

  Storage& storage_;
  uint32_t intact_ = 0;  // a bit for each slot
};

}  // namespace sensor
}  // namespace bbox
