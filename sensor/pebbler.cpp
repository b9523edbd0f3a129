#include "pebbler.h"

#include <string.h>

namespace bbox {
namespace sensor {
namespace {

constexpr uint32_t bit(uint8_t position) { return static_cast<uint32_t>(1) << position; }
constexpr bool is_power_of_two(uint32_t x) { return (x & (x - 1)) == 0; }

// The pebble that holds the key `distance` hashes short of its stretch's first key.
uint8_t place_of(uint32_t distance) { return static_cast<uint8_t>(bit_length(distance + 1) - 1); }

// The optimal schedule: the hashes that a stretch of 2^j keys spends while `ahead` keys stand
// before it, 1 <= ahead <= 2^(j-1). They add up to 2^j - 1, and the schedules of all stretches
// interlock so that no step spends more than ceil(k/2).
uint8_t scheduled_hashes(uint8_t j, uint32_t ahead) {
  const int lull = is_power_of_two(ahead) ? 0 : bit_length(bit(bit_length(ahead)) - ahead) + 1;
  const int odd = static_cast<int>((j + ahead) & 1);
  return static_cast<uint8_t>((j + 1 + odd - lull) / 2);
}

uint32_t hashes_still_scheduled(uint8_t j, uint32_t ahead) {
  if (ahead >= bit(j) / 2) return bit(j) - 1;
  uint32_t hashes = 0;
  for (; ahead > 0; --ahead) hashes += scheduled_hashes(j, ahead);
  return hashes;
}

}  // namespace

void Pebbler::start(const uint8_t* seed, uint32_t length, uint8_t* public_key) {
  remaining_ = length;
  uint8_t* cursor = public_key;
  memmove(cursor, seed, kKeySize);
  for (uint8_t j = bit_length(length); j-- > 0;) {
    if ((length & bit(j)) == 0) continue;
    const uint32_t left = hashes_still_scheduled(j, length & (bit(j) - 1));
    pebbles_[j].hashes_left = left;
    for (uint32_t distance = bit(j); distance-- > 0;) {
      if (distance == left || (distance > left && is_power_of_two(distance + 1))) {
        memcpy(pebbles_[place_of(distance)].key, cursor, kKeySize);
      }
      hash_(nullptr, 0, cursor, cursor);
    }
  }
}

void Pebbler::pop() {
  // The first stretch splits, which frees its own place for the stretch behind it.
  uint8_t j = 0;
  for (; (remaining_ & bit(j)) == 0; ++j) {
    memcpy(pebbles_[j].key, pebbles_[j + 1].key, kKeySize);
    pebbles_[j].hashes_left = bit(j) - 1;
  }
  const uint8_t stretches = bit_length(remaining_);
  for (++j; j < stretches; ++j) {
    const uint32_t ahead = remaining_ & (bit(j) - 1);
    if ((remaining_ & bit(j)) != 0 && ahead <= bit(j) / 2) work_on(j, scheduled_hashes(j, ahead));
  }
  --remaining_;
}

void Pebbler::work_on(uint8_t stretch, uint8_t hashes) {
  uint32_t& left = pebbles_[stretch].hashes_left;
  for (; hashes > 0; --hashes, --left) {
    hash_(nullptr, 0, pebbles_[place_of(left)].key, pebbles_[place_of(left - 1)].key);
  }
}

}  // namespace sensor
}  // namespace bbox
