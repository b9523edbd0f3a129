// A peer that packs, beside one that is given the same blocks and does not.
#include "ledger/audit/audit.h"
#include "ledger/retention/compactor.h"
#include "ledger/store/keys.h"
#include "tests/support/fixtures.h"
#include "tests/support/memory_store.h"
#include "tests/support/seeded_ledger.h"

namespace bbox::test {
namespace {

class Twins {
 public:
  explicit Twins(uint64_t seed, ledger::StorageSettings given = {.segment = {.blocks = 16}},
                 uint32_t rules = 2)
      : source(seed, {.rules = rules}), settings(std::move(given)) {
    reopen();
  }

  // The packed one fetches what it has lost.
  void reopen() {
    compactor.reset();
    packed = std::make_unique<ledger::Ledger>(must(ledger::Ledger::open(store, genesis())));
    compactor = std::make_unique<ledger::Compactor>(store, packed->chain(), packed.get(), settings);
    while (packed->tip().height < plain.tip().height)
      must(packed->commit(
          must(packed->tip().extend(must(plain.chain().bytes_at(packed->tip().height.next()))))));
  }

  void grow(int blocks) {
    for (; blocks > 0; --blocks) {
      const ledger::Extension next = source.next();
      ASSERT_EQ(must(packed->commit(next)).SerializeAsString(),
                must(plain.commit(next)).SerializeAsString());
      tick();
    }
  }

  void tick() { must(compactor->advance({now += 3s, plain.tip().time}, {}, {})); }

  void expect_agreement() {
    ASSERT_EQ(all_versions_in(*packed), all_versions_in(plain));
    for (Height at; at <= plain.tip().height; at = at.next()) {
      ASSERT_EQ(*must(packed->chain().bytes_at(at)), *must(plain.chain().bytes_at(at)));
      ASSERT_EQ(packed->chain().hash_at(at), plain.chain().hash_at(at));
    }
    EXPECT_EQ(must(audit(store)).statuses, must(audit(plain_store)).statuses);
  }

  Result<ledger::AuditReport> audit(MemoryStore& which) const {
    MemoryStore scratch;
    return ledger::audit(which, scratch, genesis());
  }
  const ledger::Genesis& genesis() const { return source.network().genesis(); }
  const ledger::SegmentCatalog& segments() const { return *packed->chain().segments(); }
  size_t count(const ledger::Key& prefix) const {
    ledger::Batch batch;
    must(store.erase_all(prefix, batch));
    return batch.changes.size();
  }

  SeededLedger source;
  ledger::StorageSettings settings;
  MemoryStore plain_store;
  MemoryStore store;
  ledger::Ledger plain = must(ledger::Ledger::open(plain_store, genesis()));
  std::unique_ptr<ledger::Ledger> packed;
  std::unique_ptr<ledger::Compactor> compactor;
  Instant now{1h};
};

TEST(Packing, ChangesNoOutcomeQueryOrBlockOfSeededLedgers) {
  for (uint64_t seed = 1; seed <= 12; ++seed) {
    SCOPED_TRACE(seed);
    Twins twins(seed, {.segment = {.blocks = static_cast<uint32_t>(3 * seed)}},
                seed % 4 == 0 ? 1 : 2);
    twins.grow(130);
    ASSERT_GT(twins.segments().entries().size(), 1);
    twins.expect_agreement();
    must(twins.compactor->pack_all());
    twins.reopen();
    twins.expect_agreement();
    EXPECT_EQ(twins.count({ledger::Table::blocks, ""}), 0);
    EXPECT_EQ(twins.count({ledger::Table::pages, ""}), 0);
  }
}

TEST(Packing, QueriesByTimeFindTheSameReadings) {
  Twins twins(5);
  twins.grow(100);
  const Timestamp start = twins.genesis().tip.time;
  size_t found = 0;
  for (size_t number = 0; number < twins.plain.registry().chains(); ++number) {
    for (Timestamp since = start - 4h; since < start + 100s; since += since < start ? 30min : 9s) {
      const auto indexes = [&](const ledger::Ledger& ledger) {
        std::vector<uint32_t> list;
        const ledger::Query query{0, 10'000, true, {since, since + 20s}};
        for (const auto& item :
             must(ledger.history().read(ledger.registry().at(number), query)).items)
          list.push_back(item.version.index());
        return list;
      };
      ASSERT_EQ(indexes(*twins.packed), indexes(twins.plain));
      found += indexes(twins.plain).size();
    }
  }
  EXPECT_GT(found, 100);
}

TEST(Packing, TakesInALedgerWhosePagesWereWrittenWithNoThoughtOfSegments) {
  Twins twins(7, {}, 1);
  twins.grow(150);
  ledger::Batch copies;
  must(twins.store.erase_all(ledger::keys::kept_blocks(), copies));
  must(twins.store.write(copies));
  twins.settings.segment.blocks = 20;
  twins.reopen();
  must(twins.compactor->pack_all());
  EXPECT_EQ(twins.count(ledger::keys::kept_blocks()), copies.changes.size());
  twins.expect_agreement();
}

TEST(Packing, LeavesAFolderOfTheFirstVersionUntilItHasASegment) {
  Twins twins(1);
  const auto version = [&] {
    return must(must(twins.store.get_message<pb::StoreLabel>(ledger::keys::label()))).version();
  };
  twins.grow(5);
  EXPECT_EQ(version(), 1);
  twins.grow(20);
  EXPECT_EQ(version(), 2);
}

TEST(Packing, SurvivesAPowerCutAtEveryChangeToAFile) {
  int changes = 0;
  for (int fatal = 1; fatal <= changes + 1; ++fatal) {
    Twins twins(2, {.retain_for = 12s,
                    .archive_folder = "archive",
                    .segment = {.blocks = 4},
                    .most_segment_files = 2});
    int count = 0;
    std::optional<MemoryStore> left;
    const auto note = [&] {
      if (++count == fatal) left = twins.store;
      return Result<void>();
    };
    twins.store.segments.before_change = twins.store.archive.before_change = note;
    twins.grow(30);
    changes = count;
    if (!left) break;
    twins.compactor.reset();
    twins.store = *std::move(left);
    twins.store.cut_power();
    twins.store.segments.before_change = twins.store.archive.before_change = nullptr;
    twins.reopen();
    twins.grow(6);
    twins.expect_agreement();
    std::set<std::string> named;
    for (const auto& entry : twins.segments().entries()) {
      if (!entry.archived()) named.insert(entry.file());
    }
    EXPECT_EQ(twins.store.segments.files.size(), named.size()) << fatal;
  }
  EXPECT_GT(changes, 12);
}

TEST(Packing, AFailedWriteIsAWarningAndLosesNothing) {
  Twins twins(3);
  twins.store.segments.before_change = [] { return Result<void>(fail("No space left on device")); };
  twins.grow(40);
  Condition condition;
  twins.compactor->describe(condition);
  EXPECT_THAT(condition.warnings, ElementsAre("cannot pack blocks: No space left on device"));
  EXPECT_EQ(condition.storage.unpacked_blocks, 41);
  twins.store.segments.before_change = nullptr;
  twins.grow(8);
  twins.compactor->describe(condition = {});
  EXPECT_THAT(condition.warnings, IsEmpty());
  EXPECT_LE(condition.storage.unpacked_blocks, 20);
  twins.expect_agreement();
}

TEST(Packing, ANodeWithASmallLimitThatHasFallenBehindCatchesUpInOneStep) {
  Twins twins(4, {});
  twins.grow(100);
  twins.settings.retain_bytes = 48'000;
  twins.reopen();
  twins.tick();
  EXPECT_GT(twins.segments().packed_end(), Height{60});
}

TEST(Packing, FilesAreJoinedSoThatTheirNumberIsBounded) {
  Twins twins(4, {.segment = {.blocks = 4}, .most_segment_files = 10});
  for (int round = 0; round < 200; ++round) {
    twins.grow(1);
    ASSERT_LE(twins.store.segments.files.size(), 11);
  }
  EXPECT_GT(twins.segments().entries().size(), 40);
  twins.expect_agreement();
}

TEST(Packing, ArchivedSegmentsAreStillQueriedAndVerified) {
  Twins twins(6, {.retain_bytes = 1, .archive_folder = "archive", .segment = {.blocks = 16}});
  twins.grow(60);
  for (int i = 0; i < 100; ++i) twins.tick();
  EXPECT_THAT(twins.store.segments.files, IsEmpty());
  EXPECT_EQ(twins.segments().packed_end(), Height{61});
  EXPECT_EQ(twins.segments().bytes_on(ledger::Shelf::archive), twins.store.archive.bytes());
  twins.expect_agreement();

  twins.store.archive.files.clear();
  twins.reopen();
  EXPECT_THAT(error_of(twins.packed->history().read(twins.packed->registry().at(0), {})),
              HasSubstr("is empty or out of reach"));
  EXPECT_THAT(twins.segments().damaged(), IsEmpty());
}

TEST(Packing, TheAuditNoticesFindingsThatWereAlteredOrDropped) {
  Twins twins(8);
  twins.grow(40);
  must(twins.compactor->pack_all());
  ledger::Batch findings;
  must(twins.store.erase_all(ledger::keys::findings(0), findings));
  const ledger::Key key = findings.changes.at(0).key;
  const Bytes sound = must(must(twins.store.get(key)));
  must(twins.store.write({{{key, std::nullopt}}}));
  EXPECT_THAT(error_of(twins.audit(twins.store)), HasSubstr("the stored reading"));
  for (size_t at = 0; at < sound.size(); ++at) {
    Bytes changed = sound;
    changed[at] ^= 1;
    must(twins.store.write({{{key, changed}}}));
    ASSERT_FALSE(twins.audit(twins.store)) << at;
  }
}

TEST(Packing, ASegmentThatCanBeReadAgainIsNoLongerTakenForDamaged) {
  Twins twins(9);
  twins.grow(40);
  const auto sound = std::exchange(twins.store.segments.files, {});
  twins.reopen();
  EXPECT_FALSE(twins.segments().original_block({20}));
  twins.tick();
  EXPECT_FALSE(twins.compactor->health());
  twins.store.segments.files = sound;
  for (int i = 0; i < 4; ++i) twins.tick();
  EXPECT_TRUE(twins.compactor->health());
  EXPECT_THAT(twins.packed->chain().damaged(), IsEmpty());
  twins.expect_agreement();
}

TEST(Packing, ADamagedCutOrSwappedSegmentIsNamedAndNeverServed) {
  for (const std::string_view fault : {"hash", "cut short", "another segment", "no such file"}) {
    Twins twins(9);
    twins.grow(60);
    must(twins.compactor->pack_all());
    auto& files = twins.store.segments.files;
    const std::string name = twins.segments().entries().at(1).file();
    if (fault == "hash") files[name].back() ^= 1;
    if (fault == "cut short") files[name].pop_back();
    if (fault == "another segment") files[name] = files.begin()->second;
    if (fault == "no such file") files.erase(name);
    twins.reopen();
    const auto names_it = AllOf(HasSubstr(name + ", with blocks 16 to 31, is damaged"),
                                HasSubstr(std::string(fault)));
    EXPECT_THAT(error_of(twins.audit(twins.store)), names_it);
    EXPECT_THAT(error_of(twins.packed->chain().segments()->original_block({20})), names_it);
    EXPECT_THAT(error_of(twins.compactor->health()), names_it);
  }
}

}  // namespace
}  // namespace bbox::test
