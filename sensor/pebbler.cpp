#include "pebbler.h"

#include <string.h>

namespace bbox {
namespace sensor {
namespace {

constexpr bool is_power_of_two(uint32_t x) { return (x & (x - 1)) == 0; }

// The pebble that holds the key `distance` hashes short of its stretch's first key.
uint8_t place_of(uint32_t distance) { return static_cast<uint8_t>(bit_length(distance + 1) - 1); }

// The optimal schedule: the hashes that a stretch of 2^j keys spends while `ahead` keys stand
// before it, 1 <= ahead <= 2^(j-1). They add up to 2^j - 1, and the schedules of all stretches
// interlock so that no step spends more than ceil(k/2).
uint8_t scheduled_hashes(uint8_t j, uint32_t ahead) {
  const int lull = is_power_of_two(ahead) ? 0 : bit_length(two_to(bit_length(ahead)) - ahead) + 1;
  const int odd = static_cast<int>((j + ahead) & 1);
  return static_cast<uint8_t>((j + 1 + odd - lull) / 2);
}

// The sum of that schedule over 1 to `ahead` <= 2^(j-1), so that no stretch needs a counter.
//
// Steps 2w-1 and 2w together spend j - bit_length(2g), where g is the gap from w up to a power of
// two, and one more if w = 1. Over w = 1 to 2^m those bit lengths add up to (m-2) 2^m + 2; the
// pairs that `ahead` does not reach have the smallest gaps, and are given back.
uint32_t hashes_left(uint8_t j, uint32_t ahead) {
  const uint32_t unpaired = (ahead & 1) != 0 ? scheduled_hashes(j, ahead) : 0;
  const uint32_t pairs = ahead / 2;
  if (pairs == 0) return unpaired;
  const uint8_t m = bit_length(pairs - 1);
  const uint32_t octave = two_to(m);
  const uint32_t gap = octave - pairs;
  const uint8_t b = bit_length(gap);
  const uint32_t given_back = gap == 0 ? 0 : gap * b + gap - two_to(b);
  return unpaired + pairs * j + 1 - (octave * m - 2 * octave + 2) + given_back;
}

}  // namespace

uint32_t pebble_depth(uint32_t remaining, uint8_t place) {
  const uint32_t span = two_to(place);
  if (remaining < span) return kNoDepth;
  uint8_t j = place;
  uint32_t size = span;
  for (; (remaining & size) == 0; size <<= 1) ++j;
  const uint32_t ahead = remaining & (size - 1);
  const uint32_t first_key = remaining - ahead - 1;
  if (j == place) return first_key - (size - 1);

  // The stretch has left this pebble behind, is moving it, or has yet to reach it.
  const uint32_t left = ahead >= size / 2 ? size - 1 : hashes_left(j, ahead);
  if (left < span) return first_key - (span - 1);
  return left < 2 * span - 1 ? first_key - left : kNoDepth;
}

void Pebbler::start(const uint8_t* seed, uint32_t length, uint8_t* public_key) {
  remaining_ = length;
  uint8_t* cursor = public_key;
  memmove(cursor, seed, kKeySize);
  uint32_t reached = 0;
  for (uint8_t place = pebbles_for(length); place-- > 0;) {
    const uint32_t depth = pebble_depth(length, place);
    if (depth == kNoDepth) continue;
    for (; reached < depth; ++reached) hash_(nullptr, 0, cursor, cursor);
    memcpy(pebbles_[place].key, cursor, kKeySize);
  }
  hash_(nullptr, 0, cursor, cursor);
}

void Pebbler::pop() {
  // The first stretch splits, which frees its own place for the stretch behind it.
  uint8_t j = 0;
  uint32_t size = 1;
  for (; (remaining_ & size) == 0; size <<= 1, ++j) pebbles_[j] = pebbles_[j + 1];
  for (const uint8_t stretches = bit_length(remaining_); ++j < stretches;) {
    size <<= 1;
    const uint32_t ahead = remaining_ & (size - 1);
    if ((remaining_ & size) != 0 && ahead <= size / 2) work_on(j, ahead);
  }
  --remaining_;
}

void Pebbler::work_on(uint8_t stretch, uint32_t ahead) {
  uint8_t hashes = scheduled_hashes(stretch, ahead);
  if (hashes == 0) return;
  uint32_t left = hashes_left(stretch, ahead);
  for (Pebble* pebble = &pebbles_[place_of(left)]; hashes > 0; --hashes, --left) {
    const uint8_t* from = pebble->key;
    if (is_power_of_two(left + 1)) --pebble;
    hash_(nullptr, 0, from, pebble->key);
  }
}

}  // namespace sensor
}  // namespace bbox
