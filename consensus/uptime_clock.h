#pragma once

#include <algorithm>
#include <optional>

#include "core/time.h"

namespace bbox::consensus {

// The time for which an engine has been running. While its process is stalled it cannot hear the
// others, and that is not their silence. So a gap between two ticks counts only up to a limit.
class UptimeClock {
 public:
  explicit UptimeClock(Duration longest_gap) : longest_gap_(longest_gap) {}

  void tick(Instant now) {
    uptime_ += std::min(now - last_tick_.value_or(now), longest_gap_);
    last_tick_ = now;
  }
  Duration now() const { return uptime_; }

 private:
  Duration longest_gap_;
  Duration uptime_{};
  std::optional<Instant> last_tick_;
};

}  // namespace bbox::consensus
