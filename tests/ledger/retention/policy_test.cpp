#include "ledger/retention/policy.h"

#include "ledger/retention/disk_watch.h"
#include "tests/support/fixtures.h"
#include "tests/support/memory_store.h"

namespace bbox::test {
namespace {

// Each has ten blocks and 100 bytes, and is a day younger than the one before. A letter is a file.
std::vector<ledger::SegmentEntry> segments_in(std::string_view files) {
  std::vector<ledger::SegmentEntry> entries;
  for (const char file : files) {
    const uint64_t number = entries.size();
    ledger::SegmentEntry& entry = entries.emplace_back();
    entry.set_first(10 * number);
    entry.set_last(10 * number + 9);
    entry.set_size(100);
    entry.set_file({file});
    entry.set_archived(file < 'a');
    entry.set_latest_ms(unix_ms(Timestamp() + 24h * number));
  }
  return entries;
}

std::string files_of(ledger::SegmentRun run) {
  std::string files;
  for (const ledger::SegmentEntry& entry : run) files += entry.file();
  return files;
}

TEST(RetentionPolicy, PastThreeQuartersOfTheSizeWholeFilesGoUpToTheSnapshot) {
  const auto all = segments_in("Abbbcdefghijk");
  const auto due = [&](bool deletes, uint64_t stored, uint64_t last = 999) {
    return files_of(ledger::segments_to_retire(all, {.retain_bytes = 1'600, .deletes = deletes},
                                               stored, {}, {last}));
  };
  EXPECT_EQ(due(false, 1'200), "");
  EXPECT_EQ(due(false, 1'201), "bbb");
  EXPECT_EQ(due(true, 1'201), "Abbb");
  EXPECT_EQ(due(true, 1'550), "Abbbcd");
  EXPECT_EQ(due(true, 1'550, 49), "Abbbc");
  EXPECT_EQ(due(true, 1'550, 38), "A");
}

TEST(RetentionPolicy, NothingYoungerThanTheAgeGoes) {
  const auto all = segments_in("abbbc");
  const auto due = [&](Duration now) {
    return files_of(ledger::segments_to_retire(all, {.retain_for = 16 * 24h, .deletes = true}, 0,
                                               Timestamp() + std::chrono::floor<Milliseconds>(now),
                                               {999}));
  };
  EXPECT_EQ(due(16 * 24h + 1h), "");
  EXPECT_EQ(due(18 * 24h + 1h), "a");
  EXPECT_EQ(due(19 * 24h + 1h), "abbb");
}

TEST(RetentionPolicy, TheSmallestNeighboursAreJoined) {
  EXPECT_EQ(files_of(ledger::segments_to_join(segments_in("ABaabcdefghijj"), 10)), "");
  EXPECT_EQ(files_of(ledger::segments_to_join(segments_in("ABaabcdefghijj"), 9)), "bcdefghi");
}

TEST(DiskWatch, ForecastsFromThePaceSoFarAndStopsAtTheReserve) {
  MemoryStore store;
  store.capacity = 10'000;
  ledger::DiskWatch watch(store, 1'000);
  Instant now(1h);
  const auto after_a_minute = [&](size_t stored) {
    store.segments.files["file"] = Bytes(stored, 'x');
    watch.update(now += 1min, 0);
  };
  after_a_minute(1'000);
  after_a_minute(1'000);
  EXPECT_EQ(watch.full_in(), std::nullopt);
  after_a_minute(3'000);
  EXPECT_EQ(watch.full_in(), 6min);
  after_a_minute(9'001);
  EXPECT_TRUE(watch.is_full());
  after_a_minute(8'900);
  EXPECT_TRUE(watch.is_full());
  after_a_minute(8'750);
  EXPECT_FALSE(watch.is_full());
}

}  // namespace
}  // namespace bbox::test
