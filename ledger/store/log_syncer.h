// Syncs RocksDB's log on a thread of its own, so that a node goes on while its disk works. It opens
// the files itself, since RocksDB must not be asked to sync a log in which a write may be failing.
#pragma once

#include <condition_variable>
#include <functional>
#include <thread>

#include "core/file.h"
#include "core/time.h"
#include "ledger/store/rocks_files.h"

namespace bbox::ledger {

class LogSyncer {
 public:
  // A node gets no further ahead of its disk than this.
  static constexpr Duration kLongestLead = 250ms;

  // Each is called on its thread.
  struct Steps {
    // Syncs what the log refers to, and gives the number of the log that is being written.
    std::function<Result<uint64_t>()> before;
    std::function<void(uint64_t sequence)> after;
  };

  LogSyncer(Path folder, Steps steps);

  // Has all that was written up to this sequence number synced. Gives the error of an earlier sync.
  Result<void> request(uint64_t sequence);

 private:
  void run(const std::stop_token& stop);
  Result<void> sync_logs();

  const Path folder_;
  const Steps steps_;
  // Of the thread alone: the newest log at the last sync.
  NumberedFile log_;

  std::mutex mutex_;
  std::condition_variable_any changed_;
  std::optional<uint64_t> wanted_;
  // When the oldest request that is not yet met was made, and the oldest that is not yet begun.
  std::optional<Instant> owed_since_;
  Instant wanted_since_;
  Result<void> health_;
  // Last, so that it ends first.
  std::jthread thread_;
};

}  // namespace bbox::ledger
