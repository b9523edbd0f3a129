// Keeps RocksDB from making a reference durable ahead of the bytes that it refers to.
#pragma once

#include <set>

#include <rocksdb/listener.h>
#include <rocksdb/wal_filter.h>
#include <rocksdb/write_batch.h>

#include "ledger/store/bulk_files.h"
#include "ledger/store/rocks_files.h"

namespace bbox::ledger {

// The tables that a flush is about to write can take no more writes by now. A failure shows at the
// node's next sync.
class SyncBeforeFlush final : public rocksdb::EventListener {
 public:
  explicit SyncBeforeFlush(BulkFiles& files) : files_(files) {}

  void OnFlushBegin(rocksdb::DB* /*db*/, const rocksdb::FlushJobInfo& /*info*/) override {
    static_cast<void>(files_.sync());
  }

 private:
  BulkFiles& files_;
};

// A power cut may have kept the end of RocksDB's log, and lost that of a bulk file. None of that was
// synced, so the log is taken to end at the first write whose values are not whole.
class ReplayWhileWhole final : public rocksdb::WalFilter, rocksdb::WriteBatch::Handler {
 public:
  // Writes up to `synced` are not in doubt. With `will_flush`, the values of the others are synced.
  ReplayWhileWhole(BulkFiles& files, uint64_t synced, bool will_flush)
      : files_(files), synced_(synced), will_flush_(will_flush) {}

  // Fails if a file could not be read for a reason that may pass.
  const Result<void>& health() const { return health_; }

  const char* Name() const override { return "ReplayWhileWhole"; }

  WalProcessingOption LogRecordFound(unsigned long long /*number*/,
                                     const std::string& /*file*/, const rocksdb::WriteBatch& batch,
                                     rocksdb::WriteBatch* /*changed*/, bool* /*is_changed*/) override {
    // A batch starts with its sequence number, lowest byte first.
    uint64_t sequence = 0;
    for (size_t i = sizeof sequence; i-- > 0;) sequence = sequence << 8 | octets(batch.Data())[i];
    if (sequence > synced_) batch.Iterate(this).PermitUncheckedError();
    return whole_ ? WalProcessingOption::kContinueProcessing : WalProcessingOption::kStopReplay;
  }

 private:
  rocksdb::Status PutCF(uint32_t family, const rocksdb::Slice& /*key*/, const rocksdb::Slice& value) override {
    const auto ref = family == kStateFamily ? std::nullopt : BulkRef::parse(value.ToStringView());
    if (!ref) return rocksdb::Status::OK();
    if (const Result<Bytes> bytes = files_.read(*ref); !bytes) {
      if (bytes.error().code == Error::damaged) {
        whole_ = false;
      } else {
        health_ = bytes.error();
      }
    } else if (will_flush_ && health_ && seen_.insert(ref->file).second) {
      health_ = files_.sync_earlier(ref->file);
    }
    return rocksdb::Status::OK();
  }

  rocksdb::Status DeleteCF(uint32_t /*family*/, const rocksdb::Slice& /*key*/) override {
    return rocksdb::Status::OK();
  }

  BulkFiles& files_;
  uint64_t synced_;
  bool will_flush_;
  bool whole_ = true;
  std::set<uint64_t> seen_;
  Result<void> health_;
};

}  // namespace bbox::ledger
