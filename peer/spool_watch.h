// Notices a spool that is not draining, whatever the cause.
#pragma once

#include "peer/hearing/spool.h"

namespace bbox::peer {

class SpoolWatch {
 public:
  static constexpr Duration kLongestStandstill = 10s;
  // While other frames leave. A peer may defer to a busy one for 30 s.
  static constexpr Duration kLongestStay = 60s;

  // `allowance` is for the waits that the configuration adds.
  void update(const Spool& spool, Duration allowance, Instant now) {
    const bool empty = spool.size() == 0;
    if (empty || erased_ != spool.erased()) any_left_at_ = now;
    if (empty || oldest_ != spool.oldest_segment()) oldest_left_at_ = now;
    erased_ = spool.erased();
    oldest_ = spool.oldest_segment();
    stalled_ = now - any_left_at_ > kLongestStandstill + allowance ||
               now - oldest_left_at_ > kLongestStay + allowance;
  }

  bool stalled() const { return stalled_; }

 private:
  std::optional<uint64_t> erased_;
  std::optional<uint64_t> oldest_;
  Instant any_left_at_;
  Instant oldest_left_at_;
  bool stalled_ = false;
};

}  // namespace bbox::peer
