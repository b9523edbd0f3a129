#pragma once

#include <algorithm>
#include <array>

#include "core/time.h"

namespace bbox::peer {

// How fast frames are coming. It rises within a burst, and falls within three windows.
//
// A peer that was held up has not heard silence, and if it took that for a light load it would rank
// the group otherwise than its fellows do. So a window passes only when the meter is told the time.
class LoadMeter {
 public:
  static constexpr Duration kWindow = 50ms;
  static constexpr Duration kLongestStall = 2s;

  void tick(Instant now) {
    if (now - start_ < kWindow) return;
    counts_ = now - start_ < kLongestStall ? Counts{0, counts_[0], counts_[1]} : Counts();
    start_ = now;
  }
  void count(Instant now, uint64_t frames = 1) {
    tick(now);
    counts_[0] += frames;
  }

  uint64_t frames_a_second() const {
    return std::max({counts_[0], counts_[1], counts_[2]}) * (1s / kWindow);
  }

 private:
  using Counts = std::array<uint64_t, 3>;  // newest first

  Instant start_;
  Counts counts_{};
};

}  // namespace bbox::peer
