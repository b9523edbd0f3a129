#include "ledger/store/shard_table.h"

#include "ledger/store/keys.h"
#include "tests/support/fixtures.h"
#include "tests/support/memory_store.h"

namespace bbox::test {
namespace {

using ledger::ShardTable;

Result<std::vector<Bytes>> load_shards(const ledger::Store& store, ShardTable& table) {
  std::vector<Bytes> records;
  BBOX_TRY(table.load(store, [&](uint32_t /*shard*/, ByteView record) -> Result<void> {
    records.emplace_back(record);
    return {};
  }));
  return records;
}

TEST(ShardTable, PowerCutLeavesOneWholeCheckpoint) {
  Random random(1);
  MemoryStore store;
  ShardTable table(ledger::keys::progress());
  std::vector<Bytes> durable;
  size_t undone = 0;
  for (int round = 0; round < 60; ++round) {
    std::vector<Bytes> next = durable;
    next.resize(next.size() + random.below(100));
    const double share = random.chance(0.7) ? 0.8 : 0.01;
    for (uint32_t shard = 0; shard < next.size(); ++shard) {
      if (shard < durable.size() && !random.chance(share)) continue;
      next[shard] = fmt::format("{} of {}", shard, round);
      table.mark(shard * ledger::kShardSize);
    }
    ledger::Batch checkpoint;
    must(table.save([&](uint32_t shard) { return next[shard]; }, checkpoint, &store));
    const auto values = std::ranges::count_if(
        checkpoint.changes, [](const auto& change) { return change.value.has_value(); });
    ASSERT_LT(values, ShardTable::kShardsPerSlice);
    must(store.write(std::move(checkpoint)));
    if (random.chance(0.5)) store.cut_power(random);
    must(store.sync());

    table = ShardTable(ledger::keys::progress());
    const std::vector<Bytes> found = must(load_shards(store, table));
    ASSERT_TRUE(found == next || found == durable) << "round " << round;
    undone += found != next ? 1 : 0;
    durable = found;
  }
  EXPECT_GT(undone, 5);
  EXPECT_GT(durable.size(), 4 * ShardTable::kShardsPerSlice);
}

TEST(ShardTable, LostRecordDoesNotPassForTheEnd) {
  for (const bool ahead : {false, true}) {
    MemoryStore store;
    ShardTable table(ledger::keys::progress());
    for (uint32_t shard = 0; shard < 300; ++shard) table.mark(shard * ledger::kShardSize);
    ledger::Batch batch;
    must(table.save([](uint32_t /*shard*/) { return "x"; }, batch, ahead ? &store : nullptr));
    const ledger::Key record = ledger::keys::progress(7);
    batch.erase(ahead ? ledger::keys::second_slot(record) : record);
    must(store.write(std::move(batch)));

    const auto loaded = load_shards(store, table);
    ASSERT_FALSE(loaded);
    EXPECT_EQ(loaded.error().code, Error::damaged);
  }
}

}  // namespace
}  // namespace bbox::test
