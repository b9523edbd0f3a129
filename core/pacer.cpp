#include "core/pacer.h"

#include <condition_variable>
#include <ctime>

namespace bbox {
namespace {

Duration thread_time() {
  timespec time{};
  ::clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return std::chrono::seconds(time.tv_sec) + Duration(time.tv_nsec);
}

}  // namespace

bool Pacer::go_on() const {
  // Longer than the kernel lets a thread run undisturbed while others wait.
  constexpr Duration kStretchOfWork = 20ms;
  const Duration worked = yields_ ? thread_time() - used_ : Duration();
  if (yields_ && (began_ == Instant() || worked >= kStretchOfWork)) {
    if (began_ != Instant() && Now::read().instant - began_ > worked * 3 / 2) {
      std::mutex mutex;
      std::unique_lock lock(mutex);
      std::condition_variable_any().wait_for(lock, stop_, 1s, [] { return false; });
    }
    began_ = Now::read().instant;
    used_ = thread_time();
  }
  return !stop_.stop_requested();
}

}  // namespace bbox
