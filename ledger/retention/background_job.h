// Runs one piece of slow work at a time beside a node's own thread.
#pragma once

#include <functional>
#include <future>
#include <thread>

#include "core/pacer.h"
#include "core/result.h"

namespace bbox::ledger {

class BackgroundJob {
 public:
  // What is left for the node's own thread to do.
  using Finish = std::function<Result<void>()>;
  using Work = std::function<Finish(const Pacer&)>;

  bool is_running() const { return result_.valid(); }

  // Unless it is urgent, it has a low priority, and pauses on a busy machine while told to yield.
  void start(Work work, bool urgent);
  void set_yielding(bool yielding) { yielding_ = yielding; }
  // Null while it is still at work, unless told to wait.
  Finish take(bool wait);

 private:
  std::atomic<bool> yielding_ = false;
  std::future<Finish> result_;
  std::jthread thread_;
};

}  // namespace bbox::ledger
