// Works out a series on other threads. The node's own thread only hands out stretches of indexes,
// and adds up what comes back, so a long series holds up neither hearing nor committing.
#pragma once

#include <atomic>
#include <deque>

#include "core/worker_pool.h"
#include "ledger/ledger.h"
#include "peer/series/tally.h"

namespace bbox::peer {

// What a peer's jobs share. It must be destroyed before the peer's store.
class SeriesThreads {
 public:
  static constexpr size_t kMostJobs = 32;

  size_t size() const { return size_; }
  // Does it in its turn, unless it has been dropped by then. The threads start with the first work,
  // and run at the lowest priority.
  void run(std::weak_ptr<const std::function<void()>> work);

  size_t jobs = 0;

 private:
  std::shared_ptr<const std::function<void()>> take();

  std::mutex mutex_;
  std::deque<std::weak_ptr<const std::function<void()>>> waiting_;
  size_t size_ = WorkerPool::size_for_machine() + 1;
  std::optional<WorkerPool> pool_;
};

class SeriesJob {
 public:
  // Fails with Error::unavailable if there are too many, or the description cannot be used here.
  static Result<std::shared_ptr<SeriesJob>> start(const ledger::Ledger& ledger,
                                                  const ledger::Sensor& sensor, SeriesQuery query,
                                                  std::shared_ptr<SeriesThreads> threads);
  SeriesJob(const ledger::Ledger& ledger, SeriesQuery query,
            std::shared_ptr<SeriesThreads> threads);
  SeriesJob(const SeriesJob&) = delete;
  SeriesJob& operator=(const SeriesJob&) = delete;
  ~SeriesJob();

  // Never waits. True once tally() is whole.
  Result<bool> advance();
  const Tally& tally() const { return tally_; }

 private:
  struct Chain {
    SensorId id;
    uint32_t last_bucket = 0;
  };
  struct Stretch;

  Result<void> hand_out(const std::shared_ptr<Stretch>& stretch);
  std::shared_ptr<Stretch> next_stretch();

  const ledger::Ledger& ledger_;
  std::shared_ptr<const SeriesQuery> query_;
  std::shared_ptr<SeriesThreads> threads_;
  std::deque<Chain> chains_;  // those that have stretches left
  uint32_t next_bucket_ = 0;
  std::deque<std::shared_ptr<Stretch>> out_;  // in order of index
  // Each has the caches that its last stretch filled.
  std::vector<std::unique_ptr<ledger::BulkReader>> idle_readers_;
  std::optional<SensorId> last_chain_;
  Tally tally_;
};

}  // namespace bbox::peer
