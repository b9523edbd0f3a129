#include "ledger/store/shard_table.h"

#include "ledger/store/keys.h"

namespace bbox::ledger {

Key ShardTable::key_of(uint32_t shard, bool second) const {
  const Key first{prefix_.table, prefix_.bytes + big_endian(shard)};
  return second ? keys::second_slot(first) : first;
}

Result<std::optional<Bytes>> ShardTable::get(const Store& store, uint32_t shard) const {
  return store.get(key_of(shard, in_second_slot(shard)));
}

Result<void> ShardTable::load(const Store& store, const Visitor& visit) {
  slots_ = BBOX_TRY(store.get(keys::slots(prefix_))).value_or("");
  if (!visit) return {};
  uint32_t shard = 0;
  for (; const std::optional<Bytes> record = BBOX_TRY(get(store, shard)); ++shard)
    BBOX_TRY(visit(shard, *record));
  // One that is lost must not pass for the end.
  const Error lost = damaged_record(key_of(shard, in_second_slot(shard)).bytes);
  if (shard < slots_.size()) return lost;
  return store.scan(prefix_, big_endian(shard),
                    [&](ByteView /*key*/, ByteView /*value*/) -> Result<bool> { return lost; });
}

Result<void> ShardTable::save(const Encoder& encode, Batch& checkpoint, Store* ahead) {
  const std::vector<uint32_t> shards = changed_.take();
  if (ahead == nullptr || shards.size() < kShardsPerSlice) {
    for (const uint32_t shard : shards)
      checkpoint.put(key_of(shard, in_second_slot(shard)), encode(shard));
    return {};
  }
  slots_.resize(std::max<size_t>(slots_.size(), shards.back() + 1));
  Batch slice;
  for (const uint32_t shard : shards) {
    const bool second = in_second_slot(shard);
    slice.put(key_of(shard, !second), encode(shard));
    checkpoint.erase(key_of(shard, second));
    slots_[shard] = second ? 0 : 1;
    if (slice.changes.size() == kShardsPerSlice || shard == shards.back())
      BBOX_TRY(ahead->write(std::exchange(slice, {})));
  }
  checkpoint.put(keys::slots(prefix_), slots_);
  return {};
}

}  // namespace bbox::ledger
