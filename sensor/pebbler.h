// Walks a hash chain backwards in logarithmic space and time per step, by Schoenmakers' optimal
// binary pebbling (IACR ePrint 2014/329).
#pragma once

#include <stdint.h>

#include "frame_layout.h"
#include "sha256.h"

namespace bbox {
namespace sensor {

constexpr uint8_t bit_length(uint32_t x) {
  return x == 0 ? 0
                : static_cast<uint8_t>(8 * sizeof(long) - static_cast<uint8_t>(__builtin_clzl(x)));
}

constexpr uint32_t two_to(uint8_t position) { return static_cast<uint32_t>(1) << position; }

struct Pebble {
  uint8_t key[kKeySize];
};

// At most k + 1 for a chain of up to 2^k keys.
constexpr uint8_t pebbles_for(uint32_t chain_length) { return bit_length(chain_length); }

constexpr uint32_t kNoDepth = 0xffffffff;

// How many hashes below the seed the key in `place` lies while so many keys remain, or kNoDepth if
// the place is empty. The highest place holds the seed, and each below it a deeper key.
uint32_t pebble_depth(uint32_t remaining, uint8_t place);

// Yields k[1], k[2], ... k[n] of the chain k[i-1] = SHA-256(k[i]).
//
// The keys not yet yielded fall into one stretch of 2^j keys for each bit j set in their count,
// the shortest stretch first in line. Pebble j holds the seed of stretch j. A stretch prepares for
// its turn by hashing through itself, leaving a pebble at the half, the last quarter, the last
// eighth and so on, in the places that the clear bits below j leave free. Those pebbles are the
// seeds of the stretches into which it splits once its first key is gone.
class Pebbler {
 public:
  // `pebbles` must outlive this object and hold pebbles_for(length) items.
  Pebbler(Pebble* pebbles, KeyedHash hash) : pebbles_(pebbles), hash_(hash) {}

  // Hashes through the whole chain once, from k[length] = seed, and writes k[0] to `public_key`.
  void start(const uint8_t* seed, uint32_t length, uint8_t* public_key);

  // Goes on from pebbles that lie where pebble_depth says.
  void resume(uint32_t remaining) { remaining_ = remaining; }

  Pebble* pebbles() const { return pebbles_; }
  KeyedHash hash() const { return hash_; }
  uint32_t remaining() const { return remaining_; }

  // The next key. Requires remaining() > 0.
  const uint8_t* front() const { return pebbles_[0].key; }
  // Requires the same.
  const uint8_t* seed() const { return pebbles_[pebbles_for(remaining_) - 1].key; }

  // Drops front(), spending at most ceil(k/2) hashes. Requires remaining() > 0.
  void pop();

 private:
  void work_on(uint8_t stretch, uint32_t ahead);

  Pebble* pebbles_;
  KeyedHash hash_;
  uint32_t remaining_ = 0;
};

}  // namespace sensor
}  // namespace bbox
