// Real RocksDB folders, as a crash or a bad disk leaves them.
#include <atomic>
#include <thread>

#include <sys/resource.h>

#include "core/random.h"
#include "ledger/store/folder_swap.h"
#include "ledger/store/keys.h"
#include "ledger/store/rocks_files.h"
#include "ledger/store/rocks_store.h"
#include "ledger/store/salvage.h"
#include "ledger/store/start_flags.h"
#include "ledger/store/watermark.h"
#include "tests/support/fixtures.h"

namespace bbox::test {
namespace {

namespace fs = std::filesystem;
namespace keys = ledger::keys;

Bytes value_for(uint64_t number, size_t size = 700) { return Random(number).bytes(size); }

// A block, and a spool record beside it.
void append(ledger::Store& store, uint64_t number, size_t size = 700) {
  ledger::Batch batch;
  batch.put(keys::block({number}), value_for(number, size));
  batch.put(keys::head(), big_endian(number));
  batch.put(keys::spool(number), value_for(number, 90));
  must(store.write(std::move(batch)));
}

uint64_t head_of(const ledger::Store& store) { return must(must(store.get_number(keys::head()))); }

// Records 1 to 20 are in tables, and 21 to 100 in the log. All but the last 10 were synced.
class DamagedFolder : public ::testing::Test {
 protected:
  DamagedFolder() {
    const Path live = scratch / "live";
    for (uint64_t number = 1; number <= 20; ++number)
      append(*must(ledger::open_store(live)), number);
    fs::copy(live / ledger::Watermark::kFile, scratch / "first.mark");
    const auto store = must(ledger::open_store(live));
    for (uint64_t number = 21; number <= 100; ++number) {
      append(*store, number);
      if (number <= 90) must(store->sync());
    }
    fs::copy(live, data);
    log = must(ledger::files_in(data, ".log")).back().path;
  }

  void zero(const Path& file, size_t from, size_t count) const {
    Bytes bytes = contents_of(file);
    scratch.write(file, bytes.replace(from, count, count, '\0'));
  }

  std::map<Path, Bytes> files() const {
    std::map<Path, Bytes> all;
    for (const Path& file : must(list_files(data))) all[file] = contents_of(file);
    return all;
  }

  // As often as systemd would try.
  void expect_refusal(const std::string& cause) const {
    const auto before = files();
    for (int start = 0; start < 3; ++start) {
      const auto store = ledger::open_store(data);
      ASSERT_FALSE(store);
      EXPECT_EQ(store.error().code, Error::damaged);
      EXPECT_THAT(store.error().message, HasSubstr(cause));
    }
    EXPECT_THAT(error_of(ledger::open_store_read_only(data)), HasSubstr(cause));
    EXPECT_TRUE(files() == before);
  }

  size_t salvaged() const {
    const auto store = must(ledger::salvage(data));
    size_t whole = 0;
    for (uint64_t number = 1; number <= 100; ++number) {
      if (must(store->get(keys::block({number}))) == value_for(number) &&
          must(store->get(keys::spool(number))) == value_for(number, 90))
        ++whole;
    }
    return whole;
  }

  const TempFolder scratch;
  const Path data = scratch / "data";
  Path log;
};

TEST_F(DamagedFolder, WithoutItsFileCurrentItIsLeftAsItIsAndAllCanBeSalvaged) {
  fs::remove(data / "CURRENT");
  expect_refusal("CURRENT is missing");
  fs::remove(data / ledger::Watermark::kFile);
  EXPECT_THAT(error_of(ledger::open_store(data)), HasSubstr("CURRENT is missing"));
  EXPECT_EQ(salvaged(), 100);
}

TEST_F(DamagedFolder, ManifestCutAnywhereIsRefusedAndAllCanBeSalvaged) {
  const Path manifest = must(ledger::current_manifest(data));
  for (size_t size = fs::file_size(manifest) - 1; size > 0; size /= 2) {
    fs::resize_file(manifest, size);
    expect_refusal("has been cut short");
    EXPECT_EQ(salvaged(), 100);
  }
}

TEST_F(DamagedFolder, HoleInTheMiddleOfTheLogIsRefusedAndCostsOnlyWhatWasInIt) {
  zero(log, 20'000, 100);
  expect_refusal("has lost writes");
  EXPECT_GE(salvaged(), 98);
}

TEST_F(DamagedFolder, CutManifestOfTheReleasedSoftwareIsRefusedThoughNoMarkCoversIt) {
  must(ledger::open_store(data));
  fs::remove(data / ledger::Watermark::kFile);
  const Path manifest = must(ledger::current_manifest(data));
  const Bytes whole = contents_of(manifest);
  int refusals = 0;
  for (size_t cut = 1; cut < whole.size(); cut += 1 + cut / 3) {
    scratch.write(manifest, whole.substr(0, whole.size() - cut));
    const TempFolder copy;
    fs::copy(data, copy.path());
    auto store = ledger::open_store(copy.path());
    if (!store) {
      ++refusals;
      EXPECT_EQ(store.error().code, Error::damaged) << store.error().message;
      store = ledger::salvage(copy.path());
    }
    EXPECT_EQ(must(must(std::move(store))->get(keys::block({100}))), value_for(100)) << cut;
  }
  EXPECT_GT(refusals, 0);
}

TEST_F(DamagedFolder, MarkOfAnEarlierRunExcusesNoHole) {
  fs::copy(scratch / "first.mark", data / ledger::Watermark::kFile,
           fs::copy_options::overwrite_existing);
  zero(log, 20'000, 100);
  expect_refusal("has lost writes");
}

TEST_F(DamagedFolder, EmptiedLogThatAnotherFollowsIsRefused) {
  const Path later = data / "999999.log";
  fs::rename(log, later);
  scratch.write(log, "");
  expect_refusal("has lost writes");
}

TEST_F(DamagedFolder, TornTailOfUnsyncedWritesLosesNothingThatWasPromised) {
  const size_t size = fs::file_size(log);
  zero(log, size - 2'000, 512);
  const auto store = must(ledger::open_store(data));
  EXPECT_EQ(head_of(*store), 97);
  EXPECT_FALSE(store->is_cut_short());
  EXPECT_FALSE(must(ledger::StartFlags::load(*store)).lost_writes);
  EXPECT_GT(fs::file_size(log.string() + ".torn"), 2'000);
}

TEST_F(DamagedFolder, LogCutBelowWhatWasSyncedOpensButNotInSilence) {
  fs::resize_file(log, fs::file_size(log) / 2);
  EXPECT_TRUE(must(ledger::open_store_read_only(data))->is_cut_short());
  EXPECT_TRUE(must(ledger::open_store(data))->is_cut_short());
  const auto again = must(ledger::open_store(data));
  EXPECT_FALSE(again->is_cut_short());
  EXPECT_TRUE(must(ledger::StartFlags::load(*again)).lost_writes);
  EXPECT_EQ(must(again->get(keys::spool(50))), value_for(50, 90));
}

TEST_F(DamagedFolder, SwapThatACrashInterruptedIsCompletedAtTheNextStart) {
  append(*must(ledger::open_store(must(ledger::begin_swap(data)))), 7);
  fs::rename(data / "new.building", data / "new.built");
  fs::create_directory(data / "old.moving-out");
  fs::rename(data / "CURRENT", data / "old.moving-out/CURRENT");
  EXPECT_EQ(head_of(*must(ledger::open_store(data))), 7);
  EXPECT_EQ(head_of(*must(ledger::open_store_read_only(data / "old.1"))), 100);
}

// bnb-chain/bnc-tendermint issue 41
TEST(OldFolder, ReaderNeedsFewerDescriptorsThanThereAreFiles) {
  const TempFolder data;
  constexpr uint64_t kRestarts = 550;
  for (uint64_t number = 1; number <= kRestarts; ++number)
    append(*must(ledger::open_store(data.path())), number);
  ASSERT_GT(must(list_files(data.path())).size(), 1'024);

  rlimit limit{};
  ASSERT_EQ(::getrlimit(RLIMIT_NOFILE, &limit), 0);
  const rlimit lower{512, limit.rlim_max};
  ASSERT_EQ(::setrlimit(RLIMIT_NOFILE, &lower), 0);
  const auto reader = must(ledger::open_store_read_only(data.path()));
  for (uint64_t number = 1; number <= kRestarts; ++number) {
    EXPECT_EQ(must(reader->get(keys::block({number}))), value_for(number));
    EXPECT_EQ(must(reader->get(keys::spool(number))), value_for(number, 90));
  }
  EXPECT_EQ(::setrlimit(RLIMIT_NOFILE, &limit), 0);
}

TEST(LiveFolder, ReaderSeesEveryBlockThatWasWrittenBeforeItOpenedThroughFlushesAndCompactions) {
  const TempFolder data;
  const auto store = must(ledger::open_store(data.path()));
  std::atomic<uint64_t> written = 0;
  constexpr uint64_t kBlocks = 3'000;
  append(*store, ++written);
  const std::jthread writer([&] {
    for (uint64_t number = 2; number <= kBlocks; written = number++) append(*store, number, 60'000);
  });
  while (written < kBlocks) {
    const uint64_t due = written;
    const auto reader = must(ledger::open_store_read_only(data.path()));
    const uint64_t head = head_of(*reader);
    ASSERT_GE(head, due);
    for (uint64_t number = head; number > 0; number -= std::min<uint64_t>(number, 37))
      ASSERT_TRUE(must(reader->get(keys::block({number})))) << number << " of " << head;
  }
}

}  // namespace
}  // namespace bbox::test
