// One record for each shard of sensors, which a checkpoint rewrites where a sensor has changed.
//
// A checkpoint is one atomic write, and that of a large fleet would not fit in memory beside the
// fleet. So each record has two slots, as in shadow paging. A large checkpoint fills the slots that
// are not in use, a slice at a time, and its atomic write only switches over to them.
#pragma once

#include "ledger/store/shard_marks.h"
#include "ledger/store/store.h"

namespace bbox::ledger {

class ShardTable {
 public:
  // Fewer changed shards than this go into the atomic write itself.
  static constexpr size_t kShardsPerSlice = 256;

  using Encoder = std::function<Bytes(uint32_t shard)>;
  using Visitor = std::function<Result<void>(uint32_t shard, ByteView record)>;

  // A record's first slot is `prefix` followed by its shard's number.
  explicit ShardTable(Key prefix) : prefix_(std::move(prefix)) {}

  // Visits every record of the store's last checkpoint, from shard 0 on.
  Result<void> load(const Store& store, const Visitor& visit = nullptr);
  // Requires load().
  Result<std::optional<Bytes>> get(const Store& store, uint32_t shard) const;

  void mark(uint32_t sensor) { changed_.mark(sensor); }
  void forget_marks() { changed_ = {}; }
  // Adds the changed records to the checkpoint's batch, or else writes them to `ahead`. Without
  // that, no record moves to another slot, which older software would not know of.
  Result<void> save(const Encoder& encode, Batch& checkpoint, Store* ahead);

 private:
  bool in_second_slot(uint32_t shard) const { return shard < slots_.size() && slots_[shard] != 0; }
  Key key_of(uint32_t shard, bool second) const;

  Key prefix_;
  // A byte for each shard, which is 1 if its record is in the second slot.
  Bytes slots_;
  ShardMarks changed_;
};

}  // namespace bbox::ledger
