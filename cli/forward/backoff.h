// Waiting between attempts, for as long as nobody stops the process.
#pragma once

#include "core/log.h"
#include "core/random.h"
#include "net/stop_signal.h"

namespace bbox::cli {

// Takes over SIGINT and SIGTERM.
class Waiter {
 public:
  bool stopped() const { return signal_.received(); }

  // Fails once the process is to stop.
  Result<void> wait(Duration time) {
    return signal_.pause(time) ? fail("stopped before it had caught up") : Result<void>();
  }

 private:
  net::StopSignal signal_;
};

// The pauses between failures of one thing: each twice the one before, and a little at random.
class Backoff {
 public:
  explicit Backoff(Waiter& waiter) : waiter_(waiter) {}

  // Logs the problem, though not every time, and then waits.
  Result<void> after(const std::string& problem, Duration at_least = {}) {
    constexpr Duration kLongest = 30s;
    const Duration pause = std::max(random_.between(next_ / 2, next_), at_least);
    next_ = std::min(2 * next_, kLongest);
    if (log::worth_a_line(++failures_) || problem != problem_)
      log::warn("{}; trying again in {}", problem_ = problem, to_text(pause));
    return waiter_.wait(pause);
  }

  bool has_failed() const { return failures_ > 0; }

 private:
  Waiter& waiter_;
  Random random_{random_seed()};
  Duration next_ = 200ms;
  uint64_t failures_ = 0;
  std::string problem_;
};

}  // namespace bbox::cli
