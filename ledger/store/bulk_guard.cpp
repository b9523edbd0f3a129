#include "ledger/store/bulk_guard.h"

#include <set>

#include <rocksdb/write_batch.h>
#include <unistd.h>

#include "core/log.h"
#include "ledger/store/rocks_files.h"

namespace bbox::ledger {
namespace {

class ReferencesInBatch final : rocksdb::WriteBatch::Handler {
 public:
  explicit ReferencesInBatch(ByteView batch) {
    rocksdb::WriteBatch(Bytes(batch)).Iterate(this).PermitUncheckedError();
  }

  std::vector<BulkRef> found;

 private:
  rocksdb::Status PutCF(uint32_t family, const rocksdb::Slice& /*key*/,
                        const rocksdb::Slice& value) override {
    if (auto ref = family == kStateFamily ? std::nullopt : BulkRef::parse(value.ToStringView()))
      found.push_back(*std::move(ref));
    return rocksdb::Status::OK();
  }

  rocksdb::Status DeleteCF(uint32_t /*family*/, const rocksdb::Slice& /*key*/) override {
    return rocksdb::Status::OK();
  }
};

}  // namespace

void SyncBeforeFlush::OnFlushBegin(rocksdb::DB* /*db*/, const rocksdb::FlushJobInfo& /*info*/) {
  if (const Result<void> synced = files_.sync(); !synced) {
    log::error("{}; stopping", synced.error().message);
    ::_exit(1);
  }
}

Result<std::optional<BrokenWrite>> find_broken_write(const Path& folder, uint64_t synced,
                                                     BulkFiles& files, bool will_flush) {
  std::optional<BrokenWrite> broken;
  std::set<uint64_t> used;
  for (const NumberedFile& log : BBOX_TRY(files_in(folder, ".log"))) {
    read_log(BBOX_TRY(read_past_bad_sectors(log.path)), [&](const LoggedBatch& batch) {
      if (broken || batch.sequence <= synced) return;
      const ReferencesInBatch references(batch.bytes);
      for (const BulkRef& ref : references.found) {
        if (const Result<Bytes> value = files.read(ref); !value) {
          broken = {batch.sequence, log.path, value.error()};
          return;
        }
        used.insert(ref.file);
      }
    });
  }
  if (broken && broken->cause.code != Error::damaged) return broken->cause;
  if (!will_flush) return broken;
  for (const uint64_t file : used) BBOX_TRY(files.sync_earlier(file));
  return broken;
}

// A batch starts with its sequence number, lowest byte first.
rocksdb::WalFilter::WalProcessingOption ReplayUntil::LogRecord(const rocksdb::WriteBatch& batch,
                                                               rocksdb::WriteBatch* /*changed*/,
                                                               bool* /*is_changed*/) const {
  const auto sequence = little_endian<uint64_t>(batch.Data(), 0);
  return sequence < end_ ? WalProcessingOption::kContinueProcessing
                         : WalProcessingOption::kStopReplay;
}

}  // namespace bbox::ledger
