// Keeps RocksDB from making a reference durable ahead of the bytes that it refers to.
#pragma once

#include <rocksdb/listener.h>
#include <rocksdb/wal_filter.h>

#include "ledger/store/bulk_files.h"

namespace bbox::ledger {

// The tables that a flush is about to write can take no more writes by now.
class SyncBeforeFlush final : public rocksdb::EventListener {
 public:
  explicit SyncBeforeFlush(BulkFiles& files) : files_(files) {}

  // Ends the process if the sync fails, since nothing else stops the flush.
  void OnFlushBegin(rocksdb::DB* db, const rocksdb::FlushJobInfo& info) override;

 private:
  BulkFiles& files_;
};

struct BrokenWrite {
  uint64_t sequence = 0;
  Path log;
  Error cause;
};

// A power cut may have kept the end of RocksDB's log, and lost that of a bulk file. This gives the
// first write above `synced` whose values are not whole. With `will_flush`, it syncs the values of
// those before it.
Result<std::optional<BrokenWrite>> find_broken_write(const Path& folder, uint64_t synced,
                                                     BulkFiles& files, bool will_flush);

// Has RocksDB take its log to end before that write.
class ReplayUntil final : public rocksdb::WalFilter {
 public:
  explicit ReplayUntil(uint64_t sequence) : end_(sequence) {}

  const char* Name() const override { return "ReplayUntil"; }
  WalProcessingOption LogRecord(const rocksdb::WriteBatch& batch, rocksdb::WriteBatch* changed,
                                bool* is_changed) const override;

 private:
  uint64_t end_;
};

}  // namespace bbox::ledger
