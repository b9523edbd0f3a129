#include "core/pacer.h"

#include <ctime>
#include <fstream>
#include <thread>

namespace bbox {
namespace {

Duration thread_time() {
  timespec time{};
  ::clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return std::chrono::seconds(time.tv_sec) + Duration(time.tv_nsec);
}

// Over all cores, in hundredths of a second. Nothing if the kernel does not tell.
std::optional<uint64_t> idle_time() {
  std::ifstream counts("/proc/stat");
  std::string label;
  uint64_t busy = 0;
  uint64_t idle = 0;
  uint64_t awaiting_disk = 0;
  counts >> label >> busy >> busy >> busy >> idle >> awaiting_disk;
  return counts ? std::optional(idle + awaiting_disk) : std::nullopt;
}

}  // namespace

Result<void> Pacer::proceed() const {
  // Longer than the kernel lets a thread run undisturbed while others wait.
  constexpr Duration kStretchOfWork = 20ms;
  const Duration worked = yield_ != nullptr ? thread_time() - used_ : Duration();
  if (yield_ != nullptr && (began_ == Instant() || worked >= kStretchOfWork)) {
    if (began_ != Instant() && Now::read().instant - began_ > worked * 3 / 2) pause();
    began_ = Now::read().instant;
    used_ = thread_time();
  }
  return stop_.stop_requested() ? fail(Error::busy, "the work was stopped") : Result<void>();
}

void Pacer::pause() const {
  constexpr Duration kNap = 50ms;
  constexpr Duration kLongestPause = 5s;
  // In a nap: enough for the next stretch of work.
  constexpr uint64_t kEnoughIdleTime = 2;
  for (Duration slept{}; slept < kLongestPause; slept += kNap) {
    if (*yield_ == Yield::never || stop_.stop_requested()) return;
    const std::optional<uint64_t> before = idle_time();
    std::this_thread::sleep_for(kNap);
    const std::optional<uint64_t> after = idle_time();
    const bool idles = !before || !after || *after >= *before + kEnoughIdleTime;
    if (idles && *yield_ != Yield::always) return;
  }
}

}  // namespace bbox
