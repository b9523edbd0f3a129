#include "ledger/store/log_syncer.h"

#include <fcntl.h>
#include <unistd.h>

namespace bbox::ledger {
namespace {

// One that is gone has been moved into tables, which RocksDB has synced.
Result<void> sync_log(const Path& path) {
  const Descriptor file(::open(path.c_str(), O_WRONLY | O_CLOEXEC));
  if (file ? ::fdatasync(file.get()) == 0 : errno == ENOENT) return {};
  return cannot("sync", path);
}

}  // namespace

LogSyncer::LogSyncer(Path folder, Steps steps)
    : folder_(std::move(folder)),
      steps_(std::move(steps)),
      thread_([this](const std::stop_token& stop) { run(stop); }) {}

Result<void> LogSyncer::request(uint64_t sequence) {
  const Instant now = Now::read().instant;
  std::unique_lock lock(mutex_);
  if (!std::exchange(wanted_, sequence)) wanted_since_ = now;
  if (!owed_since_) owed_since_ = now;
  changed_.notify_all();
  changed_.wait(lock, [&] { return !health_ || now - owed_since_.value_or(now) < kLongestLead; });
  return health_;
}

void LogSyncer::run(const std::stop_token& stop) {
  std::unique_lock lock(mutex_);
  while (health_ && changed_.wait(lock, stop, [&] { return wanted_.has_value(); })) {
    const uint64_t sequence = std::exchange(wanted_, std::nullopt).value_or(0);
    lock.unlock();
    const Result<void> done = sync_logs();
    if (done) steps_.after(sequence);
    lock.lock();
    health_ = done;
    owed_since_ = wanted_ ? std::optional(wanted_since_) : std::nullopt;
    changed_.notify_all();
  }
}

Result<void> LogSyncer::sync_logs() {
  const uint64_t newest = BBOX_TRY(steps_.before());
  if (newest == log_.number) return sync_log(log_.path);
  for (const NumberedFile& log : BBOX_TRY(files_in(folder_, ".log"))) {
    if (log.number >= log_.number && log.number <= newest) BBOX_TRY(sync_log((log_ = log).path));
  }
  return sync_folder(folder_);
}

}  // namespace bbox::ledger
