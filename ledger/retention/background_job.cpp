#include "ledger/retention/background_job.h"

#include <sys/resource.h>
#include <unistd.h>

#include "core/time.h"

namespace bbox::ledger {

// A thread can lower its priority but not raise it again, so each job has one of its own.
void BackgroundJob::start(Work work, bool urgent) {
  std::promise<Finish> promise;
  result_ = promise.get_future();
  thread_ = std::jthread([this, work = std::move(work), promise = std::move(promise),
                          urgent](const std::stop_token& stop) mutable {
    constexpr int kLowestPriority = 19;
    if (!urgent) ::setpriority(PRIO_PROCESS, static_cast<id_t>(::gettid()), kLowestPriority);
    promise.set_value(work({stop, urgent ? nullptr : &yield_}));
  });
}

BackgroundJob::Finish BackgroundJob::take(bool wait) {
  if (!is_running() || (!wait && result_.wait_for(0s) != std::future_status::ready)) return nullptr;
  yield_ = Yield::never;
  return result_.get();
}

}  // namespace bbox::ledger
