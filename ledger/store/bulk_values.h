// Keeps large blocks, pages and journal records out of RocksDB, which would write each to its log,
// copy it into memory, and write it again to a file. They go to a bulk file, once, and RocksDB
// holds a reference. Small ones stay in RocksDB, since a second file to sync would cost them more.
//
// Three rules keep the store's promises:
// - Bulk files are synced before RocksDB's log is, and before it flushes.
// - After a crash, the log is replayed only as far as the values that it refers to are whole.
// - A file is removed only once the erasing of its last value is durable, and the watermark says
// so.
#pragma once

#include <deque>
#include <map>
#include <unordered_map>

#include "ledger/store/bulk_files.h"
#include "ledger/store/store.h"

namespace bbox::ledger {

class BulkValues {
 public:
  explicit BulkValues(BulkFiles& files) : files_(files) {}

  // Learns which files are in use. Adds to `lost` the erasing of each value whose file is missing.
  // Those that are not in use go at the next remove_unused(), or else are left for the operator.
  Result<void> recover(const Store& store, bool keep_unused, Batch& lost);

  // Is told of every change, in order, and gives the reference to store in place of its value, if
  // any; it may then take the value. `uses` must be written with the change.
  Result<std::optional<Bytes>> divert(Batch::Change& change, Batch& uses);
  // Those changes have been written, and this is the store's sequence number.
  void written(uint64_t sequence);

  // Any thread may call these. All up to that sequence number must be durable.
  bool has_unused(uint64_t sequence) const;
  void remove_unused(uint64_t sequence);

 private:
  struct Logged {
    BulkRef ref;
    Bytes value;
  };

  Result<BulkRef> store(const Key& key, Bytes& value);
  std::optional<BulkRef> find_in_journal(ByteView block);
  void release(uint64_t file);

  BulkFiles& files_;
  // Older software cannot read a folder that has them.
  bool allowed_ = false;
  // The file of each value, by the key of its record in keys::bulk_uses().
  std::unordered_map<Bytes, uint64_t> file_of_;
  std::unordered_map<uint64_t, size_t> values_in_;
  // An orderer's newest consensus records, each of which holds a block that is yet to be decided.
  std::deque<Logged> logged_;
  size_t logged_bytes_ = 0;
  Bytes compressed_;  // kept for its memory

  std::vector<uint64_t> emptied_;  // by changes that are not yet written
  mutable std::mutex mutex_;
  std::multimap<uint64_t, uint64_t> unused_;  // files, by the sequence number that emptied them
};

// The value that RocksDB's bytes for this key stand for.
Result<Bytes> value_of_stored(Table table, ByteView key, ByteView stored, const BulkFiles& files);

}  // namespace bbox::ledger
