#include "core/zstd_frame.h"
#include "ledger/segments/crosswise.h"
#include "ledger/segments/segment_builder.h"
#include "ledger/segments/unpacked_segment.h"
#include "ledger/store/segment_archive.h"
#include "tests/support/fixtures.h"
#include "tests/support/memory_store.h"
#include "tests/support/seeded_ledger.h"
#include "tests/support/test_ledger.h"

namespace bbox::test {
namespace {

SharedBytes segment_of(const std::vector<SharedBytes>& blocks, Height first = {},
                       ledger::SegmentLimits limits = {}, size_t helpers = 0) {
  return must(ledger::build_segment(
      {first,
       {blocks.size() - 1},
       limits,
       [&](Height height) -> Result<SharedBytes> { return blocks.at(height.value); },
       nullptr,
       {},
       helpers}));
}

std::vector<SharedBytes> seeded_blocks(uint64_t seed, size_t count, uint32_t rules = 2) {
  SeededLedger source(seed, {.rules = rules});
  std::vector<SharedBytes> blocks{source.network().genesis().bytes};
  while (blocks.size() < count) blocks.push_back(source.next().block.bytes);
  return blocks;
}

size_t blocks_stored_whole(const ledger::Segment& segment) {
  const Bytes bytes = must(segment.bodies());
  size_t whole = 0;
  for (ledger::ColumnReader bodies(bytes); !bodies.at_end(); bodies.sized())
    whole += bodies.number();
  return whole;
}

TEST(Segment, EveryBlockOfSeededLedgersComesBackByteForByte) {
  size_t whole = 0;
  size_t total = 0;
  for (uint64_t seed = 1; seed <= 40; ++seed) {
    const std::vector<SharedBytes> blocks = seeded_blocks(seed, 120, seed % 4 == 0 ? 1 : 2);
    for (Height first; first.value < blocks.size();) {
      const auto segment = must(ledger::Segment::open(segment_of(
          blocks, first, {.blocks = static_cast<uint32_t>(1 + mix(seed + first.value) % 90)})));
      const auto unpacked = must(ledger::UnpackedSegment::of(segment));
      for (; first <= segment.last(); first = first.next())
        ASSERT_EQ(must(unpacked.block(first)), *blocks[first.value]) << seed << " " << first.value;
      whole += blocks_stored_whole(segment);
    }
    total += blocks.size();
  }
  // Both forms are tried.
  EXPECT_GT(whole, total / 5);
  EXPECT_LT(whole, total * 4 / 5);
}

TEST(Segment, PayloadsOfOneSizeLieCrosswiseAsTheFormatSays) {
  Random random(1);
  for (const size_t count : {1, 15, 16, 17, 100}) {
    for (const uint32_t size : {1, 15, 16, 17, 50, 1'024}) {
      const std::vector<uint32_t> sizes(count, size);
      const Bytes straight = random.bytes(count * size);
      Bytes expected;
      for (size_t at = 0; at < straight.size(); ++at)
        expected += straight[at % count * size + at / count];
      Bytes result(straight.size(), '\0');
      ledger::turn_crosswise(sizes, straight, result.data());
      ASSERT_EQ(result, expected) << count << " of " << size;
      ledger::straighten(sizes, expected, result.data());
      ASSERT_EQ(result, straight) << count << " of " << size;
    }
  }
}

class UsualSegment : public LedgerTest {};

TEST_F(UsualSegment, IsTheSameWithAnyNumberOfHelpers) {
  sim::Device boiler = enroll("boiler", sensor::kSealed, 10'000);
  Random random(1);
  std::vector<SharedBytes> usual{network.genesis().bytes, must(ledger.chain().bytes_at({1}))};
  while (usual.size() < 48) {
    std::vector<Bytes> frames;
    while (frames.size() < 200) frames.push_back(boiler.sign(random.bytes(200)));
    commit({network.readings(frames)});
    usual.push_back(must(ledger.chain().bytes_at(ledger.tip().height)));
  }
  ASSERT_GT(must(ledger::Segment::open(segment_of(usual))).pages(), 16);
  for (const auto& blocks : {usual, seeded_blocks(1, 120)}) {
    const SharedBytes alone = segment_of(blocks, {}, {.blocks = 37});
    for (const size_t helpers : {1, 3})
      EXPECT_TRUE(*segment_of(blocks, {}, {.blocks = 37}, helpers) == *alone) << helpers;
  }
}

TEST_F(UsualSegment, HoldsNeitherTheKeysNorTheSealsThatFollowFromLaterOnes) {
  sim::Device boiler = enroll("boiler", sensor::kSealed);
  for (int block = 0; block < 4; ++block) commit({network.readings(sign(boiler, 200))});
  std::vector<SharedBytes> blocks;
  for (Height at; at <= ledger.tip().height; at = at.next())
    blocks.push_back(must(ledger.chain().bytes_at(at)));
  const auto segment = must(ledger::Segment::open(segment_of(blocks, {2})));
  EXPECT_EQ(blocks_stored_whole(segment), 0);
  EXPECT_LT(segment.size(), 800 * sensor::kSealSize / 4);
}

TEST(SegmentPage, GivesPayloadsOfAnySizesBackWhicheverWayTheyLie) {
  Random random(1);
  std::vector<Bytes> payloads{"", random.bytes(sensor::kMaxKeyedPayloadSize)};
  while (payloads.size() < 50) payloads.push_back(random.bytes(random.below(9)));
  std::vector<ledger::PackedReading> readings;
  readings.reserve(payloads.size());
  for (const Bytes& payload : payloads) readings.push_back({1, 0, {}, {payload, ""}});
  ledger::PageWriter writer;
  writer.add({{}, {}, readings});
  EXPECT_NE(writer.columns(true).back(), writer.columns(false).back());
  for (const bool crosswise : {false, true}) {
    Bytes bytes;
    for (const Bytes& column : writer.columns(crosswise)) bytes += column;
    const ledger::Page page = must(ledger::Page::parse(bytes, readings.size()));
    for (size_t i = 0; i < payloads.size(); ++i)
      EXPECT_EQ(page.chunks().at(0).readings[i].content.payload, payloads[i]);
  }
}

TEST(Segment, AnyChangedOrMissingByteIsNoticed) {
  const Bytes sound = *segment_of(seeded_blocks(1, 8));
  const auto reads = [](const Bytes& bytes) {
    const auto segment = ledger::Segment::open(share(bytes));
    return segment && ledger::UnpackedSegment::of(*segment);
  };
  ASSERT_TRUE(reads(sound));
  for (size_t at = 0; at < sound.size(); ++at) {
    Bytes changed = sound;
    changed[at] ^= 0x10;
    ASSERT_FALSE(reads(changed)) << at;
    ASSERT_FALSE(reads(sound.substr(0, at))) << at;
  }
}

TEST(Segment, ANewerFormatIsRefusedByName) {
  Bytes bytes = *segment_of(seeded_blocks(1, 2));
  bytes[ledger::Segment::kOpening.size()] = '2';
  EXPECT_THAT(error_of(ledger::Segment::open(share(bytes))), HasSubstr("format version 2"));
}

TEST(Segment, BlocksThatDoNotFollowOneAnotherAreNotPacked) {
  std::vector<SharedBytes> blocks = seeded_blocks(1, 4);
  blocks[2] = seeded_blocks(2, 4)[2];
  const auto read = [&](Height height) -> Result<SharedBytes> { return blocks.at(height.value); };
  EXPECT_THAT(error_of(ledger::build_segment({{}, {3}, {}, read})), HasSubstr("does not follow"));
}

TEST(Segment, AFrameExpandsOnlyToTheSizeThatItsHeadStates) {
  const std::array columns{Bytes(1 << 20, 'x')};
  const Bytes frame = compress_columns(columns);
  EXPECT_EQ(expand_frame(frame, 1 << 20), columns[0]);
  EXPECT_FALSE(expand_frame(frame, 100));
  EXPECT_FALSE(expand_frame(frame + frame, 1 << 20));
}

class SegmentArchive : public ::testing::Test {
 protected:
  void grow(int blocks) {
    for (; blocks > 0; --blocks) must(chain.append(source.next()));
  }
  Result<ledger::Extended> extend() {
    return extend_segment_archive(folder.path() / "archive", *must(ledger::blocks_in(store)),
                                  source.network().genesis(), nullptr);
  }
  std::vector<Path> files() const {
    std::vector<Path> found = must(list_files(folder.path() / "archive"));
    std::ranges::sort(found);
    return found;
  }

  TemporaryPath folder = must(make_temporary_folder("archive"));
  SeededLedger source{3};
  MemoryStore store;
  ledger::Chain chain =
      must(ledger::Chain::open(store, source.network().genesis(), msp::Role::orderer));
};

TEST_F(SegmentArchive, IsExtendedWithOnlyWhatIsNew) {
  grow(150);
  ASSERT_GT(chain.config().sequence, 0);
  EXPECT_EQ(must(extend()).first, Height());
  const Bytes first_file = contents_of(files().at(0));
  grow(50);
  EXPECT_EQ(must(extend()).first, Height{151});
  EXPECT_EQ(must(extend()).first, Height{201});
  EXPECT_EQ(files().size(), 2);
  EXPECT_EQ(contents_of(files().at(0)), first_file);

  const auto archive = must(ledger::open_segment_archive(folder.path() / "archive"));
  ASSERT_EQ(archive->head(), Height{200});
  for (Height at; at <= archive->head(); at = at.next())
    ASSERT_EQ(*must(archive->read(at)), *must(chain.bytes_at(at)));
}

TEST_F(SegmentArchive, NamesAMissingFileAndRefusesAnotherBranch) {
  for (int round = 0; round < 3; ++round) {
    grow(10);
    must(extend());
  }
  SeededLedger other(4);
  MemoryStore other_store;
  auto other_chain =
      must(ledger::Chain::open(other_store, other.network().genesis(), msp::Role::orderer));
  for (const int more : {20, 20}) {
    for (int i = 0; i < more; ++i) must(other_chain.append(other.next()));
    EXPECT_THAT(error_of(extend_segment_archive(folder.path() / "archive",
                                                *must(ledger::blocks_in(other_store)),
                                                other.network().genesis(), nullptr)),
                ::testing::AnyOf(HasSubstr("has another"), HasSubstr("previous hash")));
  }
  EXPECT_EQ(files().size(), 3);

  std::filesystem::remove(files().at(1));
  EXPECT_THAT(error_of(must(ledger::open_segment_archive(folder.path() / "archive"))->read({15})),
              HasSubstr("blocks 11 to 20 are not in the archive"));
}

}  // namespace
}  // namespace bbox::test
