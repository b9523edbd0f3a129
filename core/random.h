#pragma once

#include <cstdint>

#include "core/bytes.h"
#include "core/time.h"

namespace bbox {

// From OpenSSL's generator: fit for keys.
Bytes secure_random(size_t size);
uint64_t random_seed();

// SplitMix64's finaliser: every bit of the input moves every bit of the output.
constexpr uint64_t mix(uint64_t x) {
  x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9;
  x = (x ^ x >> 27) * 0x94d049bb133111eb;
  return x ^ x >> 31;
}

// SplitMix64. The same seed gives the same numbers on every platform, which the standard
// distributions do not promise. Not for secrets.
class Random {
 public:
  explicit Random(uint64_t seed) : state_(seed) {}

  uint64_t next() { return mix(state_ += 0x9e3779b97f4a7c15); }
  uint64_t below(uint64_t bound) { return next() % bound; }
  // In [0, 1).
  double fraction() { return static_cast<double>(next() >> 11) * 0x1p-53; }
  bool chance(double probability) { return fraction() < probability; }
  Duration between(Duration low, Duration high) {
    return low + std::chrono::duration_cast<Duration>((high - low) * fraction());
  }

  Bytes bytes(size_t size) {
    Bytes result;
    while (result.size() < size) append_big_endian(result, next());
    result.resize(size);
    return result;
  }

 private:
  uint64_t state_;
};

}  // namespace bbox
