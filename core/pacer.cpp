#include "core/pacer.h"

#include <ctime>
#include <thread>

namespace bbox {
namespace {

Duration thread_time() {
  timespec time{};
  ::clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return std::chrono::seconds(time.tv_sec) + Duration(time.tv_nsec);
}

}  // namespace

Result<void> Pacer::proceed() const {
  // Longer than the kernel lets a thread run undisturbed while others wait.
  constexpr Duration kStretchOfWork = 20ms;
  constexpr Duration kNap = 50ms;
  constexpr Duration kLongestPause = 5s;
  const Duration worked = yields_ != nullptr ? thread_time() - used_ : Duration();
  if (yields_ != nullptr && (began_ == Instant() || worked >= kStretchOfWork)) {
    const bool shared = began_ != Instant() && Now::read().instant - began_ > worked * 3 / 2;
    for (Duration slept{}; shared && *yields_ && slept < kLongestPause && !stop_.stop_requested();
         slept += kNap)
      std::this_thread::sleep_for(kNap);
    began_ = Now::read().instant;
    used_ = thread_time();
  }
  return stop_.stop_requested() ? fail(Error::busy, "the work was stopped") : Result<void>();
}

}  // namespace bbox
