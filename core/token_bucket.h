#pragma once

#include <algorithm>

#include "core/time.h"

namespace bbox {

// A token bucket. It may be overdrawn, and is then closed until the debt is paid off.
class TokenBucket {
 public:
  TokenBucket(double per_second, double burst) : per_second_(per_second), burst_(burst) {}

  bool open(Instant now) const { return now >= opens_at(); }
  Instant opens_at() const { return paid_until_ - time_for(burst_); }
  void spend(double amount, Instant now) {
    paid_until_ = std::max(paid_until_, now) + time_for(amount);
  }

 private:
  Duration time_for(double amount) const {
    return std::chrono::round<Duration>(std::chrono::duration<double>(amount / per_second_));
  }

  double per_second_;
  double burst_;
  Instant paid_until_;
};

}  // namespace bbox
