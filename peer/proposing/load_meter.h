#pragma once

#include <algorithm>

#include "core/time.h"

namespace bbox::peer {

// How fast frames are coming. It rises within a burst, and falls within two windows.
class LoadMeter {
 public:
  static constexpr Duration kWindow = 50ms;

  // Counts a frame, and gives the frames a second.
  uint64_t count(Instant now) {
    if (now - start_ >= kWindow) {
      last_ = now - start_ < 2 * kWindow ? current_ : 0;
      current_ = 0;
      start_ = now;
    }
    return std::max(++current_, last_) * (1s / kWindow);
  }
  uint64_t at(Instant now) const {
    return now - start_ < 2 * kWindow ? std::max(current_, last_) * (1s / kWindow) : 0;
  }

 private:
  Instant start_;
  uint64_t current_ = 0;
  uint64_t last_ = 0;
};

}  // namespace bbox::peer
