// Threads that help another with work whose result does not depend on who does it. With none, all
// is done by the caller or not at all, and that is how the simulator runs.
#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace bbox {

class WorkerPool {
 public:
  static constexpr size_t kMostThreads = 64;
  static constexpr size_t kMostOffers = 1'024;

  // One for each core that this process may use but the first, and no more than can be kept busy.
  static size_t size_for_machine();

  // They have the caller's priority, and waking one takes no other thread's core away.
  explicit WorkerPool(size_t threads);

  size_t size() const { return threads_.size(); }

  // For work that the caller can do without. The newest offer is taken first, and the oldest is
  // dropped when there are too many.
  void offer(std::function<void()> work);

  // Calls `work` once for each number below `count`, in any order, and helps until all are done.
  void for_each(size_t count, const std::function<void(size_t)>& work);

 private:
  void run(const std::stop_token& stop);

  std::mutex mutex_;
  std::condition_variable_any offered_;
  std::deque<std::function<void()>> offers_;
  // Last, so that they end first.
  std::vector<std::jthread> threads_;
};

}  // namespace bbox
