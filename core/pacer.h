// Long work asks this, every few milliseconds, whether to go on.
#pragma once

#include <atomic>
#include <stop_token>

#include "core/result.h"
#include "core/time.h"

namespace bbox {

// What work does once its thread has had to share its processor. A low priority alone counts for
// nothing against other services, which the kernel schedules apart.
enum class Yield : uint8_t { never, unless_a_core_idles, always };

class Pacer {
 public:
  Pacer() = default;
  // It yields by sleeping, for up to five seconds at a time. Another thread may change `yield`.
  Pacer(std::stop_token stop, const std::atomic<Yield>* yield)
      : stop_(std::move(stop)), yield_(yield) {}

  // Fails with Error::busy once the work is to stop.
  Result<void> proceed() const;
  const std::stop_token& stop() const { return stop_; }

 private:
  void pause() const;

  std::stop_token stop_;
  const std::atomic<Yield>* yield_ = nullptr;
  // The start of the present stretch of work, and the thread's processor time then.
  mutable Instant began_;
  mutable Duration used_{};
};

}  // namespace bbox
