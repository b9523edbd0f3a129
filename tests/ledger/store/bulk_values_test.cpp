// Large values in real data folders, as a kill, a power cut or a bad disk leaves them.
#include "core/random.h"
#include "ledger/store/rocks_files.h"
#include "ledger/store/rocks_store.h"
#include "ledger/store/salvage.h"
#include "ledger/store/store_version.h"
#include "ledger/store/watermark.h"
#include "tests/support/fixtures.h"

namespace bbox::test {
namespace {

class BulkValues : public ::testing::Test {
 protected:
  static constexpr size_t kSize = 100'000;

  BulkValues() {
    ledger::Batch batch;
    must(ledger::raise_store_version(*store, batch));
    must(store->write_durably(std::move(batch)));
  }

  static Bytes block(uint64_t number) { return Random(number).bytes(kSize); }
  static Bytes frames(uint64_t number) { return Random(~number).bytes(kSize); }

  void put(ledger::Key key, std::optional<Bytes> value) const {
    must(store->write({{{std::move(key), std::move(value)}}}));
  }
  // A block, a spool record, and the head.
  void append(uint64_t first, uint64_t last) const {
    for (uint64_t number = first; number <= last; ++number) {
      ledger::Batch batch;
      batch.put(ledger::keys::block({number}), block(number));
      batch.put(ledger::keys::spool(number), frames(number));
      batch.put(ledger::keys::head(), big_endian(number));
      must(store->write(std::move(batch)));
    }
  }
  void erase(uint64_t first, uint64_t last) const {
    for (uint64_t number = first; number <= last; ++number) {
      put(ledger::keys::block({number}), std::nullopt);
      put(ledger::keys::spool(number), std::nullopt);
    }
  }

  static void expect_whole(const ledger::Store& store, uint64_t first, uint64_t last) {
    EXPECT_EQ(must(store.get_number(ledger::keys::head())), last);
    uint64_t next = first;
    must(store.scan(
        ledger::keys::spool(), "", [&](ByteView /*key*/, ByteView value) -> Result<bool> {
          EXPECT_TRUE(value == frames(next)) << next;
          EXPECT_TRUE(must(store.get(ledger::keys::block({next}))) == block(next)) << next;
          ++next;
          return true;
        }));
    EXPECT_EQ(next, last + 1);
  }

  static std::vector<ledger::NumberedFile> files(const Path& folder,
                                                 std::string_view kind = ".bulk") {
    return must(ledger::files_in(folder, kind));
  }
  static uint64_t bytes_in(const Path& folder, std::string_view kind) {
    uint64_t bytes = 0;
    for (const auto& file : files(folder, kind)) bytes += std::filesystem::file_size(file.path);
    return bytes;
  }
  // The folder as a kill leaves it.
  Path killed() const {
    std::filesystem::remove_all(scratch / "copy");
    std::filesystem::copy(live, scratch / "copy");
    return scratch / "copy";
  }

  TempFolder scratch;
  Path live = scratch / "live";
  std::unique_ptr<ledger::Store> store = must(ledger::open_store(live));
};

TEST_F(BulkValues, AreWrittenOnceAndSurviveAKillAndAStop) {
  append(1, 50);
  const Bytes page(kSize, 'p');
  put(ledger::keys::page(1), page);
  EXPECT_LT(bytes_in(live, ".log"), kSize);
  expect_whole(*must(ledger::open_store(killed())), 1, 50);

  store.reset();
  EXPECT_LT(bytes_in(live, ".bulk") + bytes_in(live, ".blob") + bytes_in(live, ".sst"),
            101 * kSize);
  store = must(ledger::open_store(live));
  append(51, 60);
  expect_whole(*store, 1, 60);
  EXPECT_TRUE(must(store->get(ledger::keys::page(1))) == page);
}

TEST_F(BulkValues, AreNotUsedInAFolderThatOlderSoftwareMayOpen) {
  store = must(ledger::open_store(scratch / "old"));
  append(1, 5);
  expect_whole(*store, 1, 5);
  EXPECT_THAT(files(scratch / "old"), IsEmpty());
}

TEST_F(BulkValues, APowerCutThatKeepsTheLogAndLosesTheirEndLosesOnlyWhatWasNotSynced) {
  append(1, 5);
  must(store->sync());
  append(6, 10);
  for (const size_t file : {0, 1}) {
    for (const size_t kept : {5 * kSize, 7 * kSize + 9, 10 * kSize - 1}) {
      const Path copy = killed();
      std::filesystem::resize_file(files(copy).at(file).path, kept);
      expect_whole(*must(ledger::open_store_read_only(copy)), 1, kept / kSize);
      for (int start = 0; start < 2; ++start) {
        const auto again = must(ledger::open_store(copy));
        EXPECT_FALSE(again->is_cut_short());
        expect_whole(*again, 1, kept / kSize);
      }
      EXPECT_THAT(must(list_files(copy)), Contains(::testing::Property(&Path::extension, ".torn")));
    }
  }
}

TEST_F(BulkValues, APowerCutMayLoseAWholeNewFile) {
  append(1, 3);
  store.reset();
  store = must(ledger::open_store(live));
  append(4, 6);
  const Path copy = killed();
  std::filesystem::remove(files(copy).back().path);
  store = must(ledger::open_store(copy));
  expect_whole(*store, 1, 3);
  append(4, 8);
  expect_whole(*store, 1, 8);
}

TEST_F(BulkValues, AFileGoesOnlyOnceTheErasingOfItsLastValueIsSynced) {
  append(1, 60);
  const uint64_t before = bytes_in(live, ".bulk");
  erase(1, 59);
  EXPECT_EQ(bytes_in(live, ".bulk"), before);
  const Path copy = killed();

  must(store->start_sync());
  EXPECT_TRUE(eventually([&] { return files(live).size() == 2; }));
  // The log still refers to the files that are gone.
  expect_whole(*must(ledger::open_store_read_only(live)), 60, 60);
  expect_whole(*must(ledger::open_store(copy)), 60, 60);
  EXPECT_THAT(files(copy), SizeIs(2));
  expect_whole(*must(ledger::open_store(killed())), 60, 60);

  put(ledger::keys::block({60}), "small");
  put(ledger::keys::spool(60), std::nullopt);
  must(store->reclaim(false, {}));
  EXPECT_THAT(files(live), IsEmpty());
}

TEST_F(BulkValues, AReaderKeepsWhatTheNodeErasesMeanwhile) {
  append(1, 30);
  const auto reader = must(ledger::open_store_read_only(live));
  erase(1, 30);
  must(store->sync());
  ASSERT_THAT(files(live), IsEmpty());
  expect_whole(*reader, 1, 30);
}

TEST_F(BulkValues, ABlockThatConsensusHasLoggedIsNotWrittenAgain) {
  put(ledger::keys::consensus("raft"), "term" + block(1));
  put(ledger::keys::consensus("pbft"), block(2));
  put(ledger::keys::consensus("rival"), block(3).substr(0, kSize - 1) + "?");
  const std::array blocks{block(1), block(2) + "certificate", block(3)};
  for (uint64_t i = 0; i < blocks.size(); ++i) put(ledger::keys::block({i}), blocks.at(i));
  EXPECT_EQ(bytes_in(live, ".bulk"), 4 * kSize + 4);

  for (const char* record : {"raft", "pbft", "rival"})
    put(ledger::keys::consensus(record), std::nullopt);
  store.reset();
  store = must(ledger::open_store(live));
  for (uint64_t i = 0; i < blocks.size(); ++i)
    EXPECT_TRUE(must(store->get(ledger::keys::block({i}))) == blocks.at(i)) << i;
}

TEST_F(BulkValues, DamageToWhatWasSyncedIsNamedAndCostsOnlyThatValue) {
  append(1, 5);
  must(store->sync());
  const Path copy = killed();
  for (const auto& [number, file] : files(copy)) {
    Bytes bytes = contents_of(file);
    bytes.at(2 * kSize + 7) ^= 1;
    scratch.write(file, bytes);
  }
  store = must(ledger::open_store(copy));
  const auto damaged = store->get(ledger::keys::block({3}));
  ASSERT_FALSE(damaged);
  EXPECT_EQ(damaged.error().code, Error::damaged);
  EXPECT_THAT(damaged.error().message, HasSubstr("000001.bulk is damaged"));
  EXPECT_TRUE(must(store->get(ledger::keys::block({5}))) == block(5));

  put(ledger::keys::block({3}), block(3));
  EXPECT_TRUE(must(store->get(ledger::keys::block({3}))) == block(3));
}

TEST_F(BulkValues, SalvageTakesEachThatIsWholeWithoutAManifest) {
  append(1, 4);
  store.reset();
  store = must(ledger::open_store(live));
  append(5, 8);
  const Path copy = killed();
  std::filesystem::remove(copy / "CURRENT");
  for (const size_t file : {2, 3})
    std::filesystem::resize_file(files(copy).at(file).path, 3 * kSize + 1);
  expect_whole(*must(ledger::salvage(copy)), 1, 7);
}

TEST_F(BulkValues, ALogThatHasLostSyncedErasuresDoesNotBringBackValuesWithNoFile) {
  append(1, 3);
  must(store->sync());
  const uint64_t before = bytes_in(live, ".log");
  erase(1, 3);
  must(store->sync());
  const Path copy = killed();
  std::filesystem::resize_file(files(copy, ".log").back().path, before);

  store = must(ledger::open_store(copy));
  EXPECT_TRUE(store->is_cut_short());
  EXPECT_EQ(must(store->get(ledger::keys::spool(2))), std::nullopt);
}

TEST_F(BulkValues, ASyncInTheBackgroundMovesTheWatermarkOnAsLogsComeAndGo) {
  for (uint64_t number = 1; number <= 5; ++number) {
    const uint64_t before = must(ledger::Watermark::load(live)).sequence;
    append(number, number);
    put(ledger::keys::kept_block({number}), Bytes(9 << 20, 'k'));
    must(store->start_sync());
    EXPECT_TRUE(eventually([&] {
      return ledger::Watermark::load(live).value_or(ledger::Watermark()).sequence == before + 6;
    }));
  }
}

}  // namespace
}  // namespace bbox::test
