// How many readings a peer has committed in each of the last few minutes' seconds.
#pragma once

#include <deque>

#include "core/time.h"

namespace bbox::peer {

class RateHistory {
 public:
  static constexpr size_t kKept = 600;

  struct Sample {
    Instant at;
    double per_second = 0;
  };

  // `readings` is the ledger's total.
  void update(Instant now, uint64_t readings) {
    if (last_ && now - last_->first < 1s) return;
    if (last_ && readings >= last_->second) {
      const std::chrono::duration<double> span = now - last_->first;
      samples_.push_back({now, static_cast<double>(readings - last_->second) / span.count()});
    }
    if (samples_.size() > kKept) samples_.pop_front();
    last_ = {now, readings};
  }

  // Oldest first.
  const std::deque<Sample>& samples() const { return samples_; }

 private:
  std::optional<std::pair<Instant, uint64_t>> last_;
  std::deque<Sample> samples_;
};

}  // namespace bbox::peer
