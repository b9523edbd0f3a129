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

  // Unless it is urgent, it has a low priority, and yields as it is told.
  void start(Work work, bool urgent);
  void set_yield(Yield yield) { yield_ = yield; }
  // Null while it is still at work, unless told to wait.
  Finish take(bool wait);

 private:
  std::atomic<Yield> yield_ = Yield::never;
  std::future<Finish> result_;
  std::jthread thread_;
};

}  // namespace bbox::ledger
