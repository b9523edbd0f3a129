#include "core/worker_pool.h"

#include <algorithm>
#include <atomic>
#include <latch>

#include <sched.h>

namespace bbox {

size_t WorkerPool::size_for_machine() {
  constexpr int kMostOfUse = 4;
  cpu_set_t cores;
  if (::sched_getaffinity(0, sizeof cores, &cores) != 0) return kMostOfUse;
  return static_cast<size_t>(std::clamp(CPU_COUNT(&cores) - 1, 0, kMostOfUse));
}

WorkerPool::WorkerPool(size_t threads) {
  while (threads_.size() < std::min(threads, kMostThreads))
    threads_.emplace_back([this](const std::stop_token& stop) { run(stop); });
}

void WorkerPool::run(const std::stop_token& stop) {
  const sched_param unused{};
  ::sched_setscheduler(0, SCHED_BATCH, &unused);
  while (true) {
    std::unique_lock lock(mutex_);
    offered_.wait(lock, stop, [&] { return !offers_.empty(); });
    if (stop.stop_requested()) return;
    const std::function<void()> work = std::move(offers_.back());
    offers_.pop_back();
    lock.unlock();
    work();
  }
}

void WorkerPool::offer(std::function<void()> work) {
  if (threads_.empty()) return;
  {
    const std::lock_guard lock(mutex_);
    if (offers_.size() == kMostOffers) offers_.pop_front();
    offers_.push_back(std::move(work));
  }
  offered_.notify_one();
}

void WorkerPool::for_each(size_t count, const std::function<void(size_t)>& work) {
  struct Progress {
    explicit Progress(size_t count) : left(static_cast<ptrdiff_t>(count)) {}

    std::atomic<size_t> next = 0;
    std::latch left;
  };
  // A thread that comes after the end finds no number left, and so never touches `work`.
  const auto progress = std::make_shared<Progress>(count);
  const auto help = [progress, count, &work] {
    for (size_t number = progress->next++; number < count; number = progress->next++) {
      work(number);
      progress->left.count_down();
    }
  };
  for (size_t helpers = 0; helpers < size() && helpers + 1 < count; ++helpers) offer(help);
  help();
  progress->left.wait();
}

}  // namespace bbox
