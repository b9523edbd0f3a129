// Long work asks this, every few milliseconds, whether to go on.
#pragma once

#include <atomic>
#include <stop_token>

#include "core/result.h"
#include "core/time.h"

namespace bbox {

class Pacer {
 public:
  Pacer() = default;
  // While `yields` is set, it sleeps for up to five seconds whenever its thread has had to share
  // its processor. A low priority alone counts for nothing against other services, which the kernel
  // schedules apart.
  Pacer(std::stop_token stop, const std::atomic<bool>* yields)
      : stop_(std::move(stop)), yields_(yields) {}

  // Fails with Error::busy once the work is to stop.
  Result<void> proceed() const;
  const std::stop_token& stop() const { return stop_; }

 private:
  std::stop_token stop_;
  const std::atomic<bool>* yields_ = nullptr;
  // The start of the present stretch of work, and the thread's processor time then.
  mutable Instant began_;
  mutable Duration used_{};
};

}  // namespace bbox
