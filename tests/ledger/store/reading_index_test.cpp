#include "ledger/store/reading_index.h"

#include "ledger/audit/index_digest.h"
#include "tests/support/fixtures.h"
#include "tests/support/memory_store.h"

namespace bbox::test {
namespace {

// An index, and beside it a plain record of what it was given.
class ReadingIndexTest : public ::testing::Test {
 protected:
  static constexpr uint32_t kSensors = 150;
  using Filed = std::map<uint32_t, std::multimap<uint32_t, ledger::Version>>;

  // Mostly in order, with a few far behind and a few repeated.
  void add_some(int count) {
    for (; count > 0; --count) {
      const auto sensor = static_cast<uint32_t>(random.below(1 + random.below(kSensors)));
      const uint32_t newest = filed[sensor].empty() ? 0 : filed[sensor].rbegin()->first;
      ledger::Version version;
      version.set_index(static_cast<uint32_t>(
          1 + (random.chance(0.1) ? random.below(newest + 1) : newest + random.below(20))));
      version.set_payload(random.bytes(random.below(256)));
      version.set_received_ms(++clock);
      must(reading_index.add(sensor, version));
      filed[sensor].emplace(version.index(), version);
    }
  }

  void save(bool checkpoint) {
    ledger::Batch batch;
    checkpoint ? must(reading_index.checkpoint(batch)) : reading_index.save_closed_pages(batch);
    must(store.write(batch));
  }

  void expect_agreement(uint32_t sensor, uint32_t first, Period period) {
    const auto in_period = [&](const ledger::Version& version) {
      return period.meets(from_unix_ms(version.received_ms()), from_unix_ms(version.received_ms()));
    };
    std::vector<int64_t> expected;
    for (auto at = filed[sensor].lower_bound(first); at != filed[sensor].end(); ++at) {
      if (in_period(at->second)) expected.push_back(at->second.received_ms());
    }
    std::vector<ledger::Version> versions;
    while (const auto bucket =
               must(reading_index.next_bucket(sensor, ledger::bucket_of(first), period))) {
      first = std::max(first, *bucket * ledger::kBucketSize);
      must(reading_index.find(sensor, first, ledger::last_in_bucket(first), versions));
      first = ledger::last_in_bucket(first) + 1;
    }
    std::vector<int64_t> found;
    for (const ledger::Version& version : versions) {
      if (in_period(version)) found.push_back(version.received_ms());
    }
    ASSERT_EQ(found, expected) << "sensor " << sensor;
    expect_single_indexes_to_agree(sensor);
  }

  // Most are gaps, which the index may remember as such.
  void expect_single_indexes_to_agree(uint32_t sensor) {
    const uint32_t newest = filed[sensor].empty() ? 0 : filed[sensor].rbegin()->first;
    for (uint32_t index = newest - std::min(newest, 600U); index <= newest; ++index) {
      std::vector<ledger::Version> versions;
      must(reading_index.find(sensor, index, index, versions));
      ASSERT_EQ(versions.size(), filed[sensor].count(index)) << sensor << " at " << index;
    }
  }

  MemoryStore store;
  ledger::ReadingIndex reading_index = must(ledger::ReadingIndex::load(store));
  Filed filed;
  Random random{1};
  int64_t clock = 0;
};

TEST_F(ReadingIndexTest, AgreesWithAPlainRecordThroughCheckpointsAndCrashes) {
  Filed at_checkpoint;
  for (int round = 0; round < 40; ++round) {
    add_some(static_cast<int>(random.below(1'500)));
    const bool checkpoint = random.chance(0.3);
    if (checkpoint || random.chance(0.7)) save(checkpoint);
    if (checkpoint) at_checkpoint = filed;
    if (random.chance(0.15)) {
      reading_index = must(ledger::ReadingIndex::load(store));
      filed = at_checkpoint;
    }
    for (uint32_t sensor = 0; sensor < kSensors + 100; sensor += 1 + sensor / 4) {
      const Timestamp since =
          from_unix_ms(static_cast<int64_t>(random.below(static_cast<uint64_t>(clock) + 1)));
      expect_agreement(sensor, static_cast<uint32_t>(random.below(600)), {});
      expect_agreement(sensor, 0, {since, since + 2s});
    }
  }
}

TEST_F(ReadingIndexTest, FingerprintsDoNotDependOnHowReadingsFellIntoPages) {
  const auto fingerprints = [&](int checkpoints) {
    store = {};
    reading_index = must(ledger::ReadingIndex::load(store));
    filed.clear();
    random = Random(1);
    clock = 0;
    for (int i = 0; i < checkpoints; ++i) {
      add_some(3'000 / checkpoints);
      save(true);
    }
    return must(ledger::digest_index(store, kSensors, "salt"));
  };
  const std::vector<uint64_t> once = fingerprints(1);
  EXPECT_EQ(fingerprints(10), once);
  add_some(1);
  save(true);
  EXPECT_NE(must(ledger::digest_index(store, kSensors, "salt")), once);
}

TEST_F(ReadingIndexTest, ClosesPagesEarlyToStayWithinItsMemory) {
  ledger::Version version;
  version.set_index(1);
  version.set_payload(Bytes(255, 'x'));
  // A whole shard of these is half a page.
  const auto sensors = static_cast<uint32_t>(2 * ledger::ReadingIndex::kMaxOpenBytes / 255);
  for (uint32_t sensor = 0; sensor < sensors; ++sensor) must(reading_index.add(sensor, version));
  EXPECT_GE(reading_index.last_page(), sensors / ledger::kShardSize / 2);
}

}  // namespace
}  // namespace bbox::test
