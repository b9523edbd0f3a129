#pragma once

#include <mutex>

#include <fcntl.h>
#include <rocksdb/db.h>
#include <rocksdb/listener.h>
#include <unistd.h>

#include "ledger/store/rocks_files.h"
#include "ledger/store/watermark.h"

namespace bbox::ledger {

// Keeps the watermark of a node's folder. RocksDB's own threads call it too.
class WatermarkKeeper final : public rocksdb::EventListener {
 public:
  explicit WatermarkKeeper(Path folder) : folder_(std::move(folder)) {}

  Result<void> start(rocksdb::DB& db) {
    const std::lock_guard lock(mutex_);
    mark_.sequence = db.GetLatestSequenceNumber();
    // Opening has moved the older logs into tables, though it may keep one that is empty.
    for (const NumberedFile& log : BBOX_TRY(files_in(folder_, ".log")))
      mark_.first_log = log.number;
    BBOX_TRY(cover_files(db));
    BBOX_TRY(replace_file(folder_ / Watermark::kFile, mark_.encode()));
    file_ = Descriptor(::open((folder_ / Watermark::kFile).c_str(), O_WRONLY | O_CLOEXEC));
    return {};
  }

  // It needs no sync of its own: a mark that lags vouches for less.
  void synced(uint64_t sequence) {
    const std::lock_guard lock(mutex_);
    mark_.sequence = std::max(mark_.sequence, sequence);
    write();
  }

  // Whether the mark, as it is now, is on disk.
  bool make_durable() {
    const std::lock_guard lock(mutex_);
    return write() && ::fdatasync(file_.get()) == 0;
  }

  // Before a flush, RocksDB syncs the logs that hold what it writes.
  void OnFlushCompleted(rocksdb::DB* db, const rocksdb::FlushJobInfo& info) override {
    synced(info.largest_seqno);
    files_changed(*db);
  }
  void OnCompactionCompleted(rocksdb::DB* db, const rocksdb::CompactionJobInfo& /*info*/) override {
    files_changed(*db);
  }

  void files_changed(rocksdb::DB& db) {
    const std::lock_guard lock(mutex_);
    if (!file_ || !cover_files(db)) return;
    write();
    // Before RocksDB deletes the logs that the older mark asks for.
    ::fdatasync(file_.get());
  }

 private:
  Result<void> cover_files(rocksdb::DB& db) {
    std::vector<std::string> names;
    uint64_t size = 0;
    Watermark next = mark_;
    if (!db.GetLiveFiles(names, &size, false).ok() ||
        !db.GetIntProperty(rocksdb::DB::Properties::kMinLogNumberToKeep, &next.first_log))
      return fail("cannot list the files of {}", folder_.string());
    for (const std::string& name : names) {
      if (name.starts_with("/MANIFEST"))
        BBOX_TRY(next.cover_manifest(folder_ / name.substr(1), size));
    }
    // RocksDB's number is only a lower bound.
    const std::vector<NumberedFile> logs = BBOX_TRY(files_in(folder_, ".log"));
    next.first_log = std::max(next.first_log, mark_.first_log);
    const auto first = std::ranges::lower_bound(logs, next.first_log, {}, &NumberedFile::number);
    if (first != logs.end()) next.first_log = first->number;
    mark_ = next;
    return {};
  }

  // If this fails, the mark lags or counts as absent.
  bool write() const {
    const Bytes bytes = mark_.encode();
    return std::cmp_equal(::pwrite(file_.get(), bytes.data(), bytes.size(), 0), bytes.size());
  }

  const Path folder_;
  std::mutex mutex_;
  Watermark mark_;
  Descriptor file_;
};

}  // namespace bbox::ledger
