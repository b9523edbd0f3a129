#include "peer/hearing/spool_record.h"

#include "peer/hearing/recent_set.h"
#include "tests/support/fixtures.h"

namespace bbox::test {
namespace {

TEST(SpoolRecord, IsWrittenAndReadAsTheLibraryDoesIt) {
  Random random(1);
  pb::SpoolSegment expected;
  Bytes written;
  for (size_t size = 0; size <= sensor::kMaxKeyedPayloadSize; ++size) {
    const peer::Hearing hearing{
        {from_unix_ms(static_cast<int64_t>(random.next() >> random.below(64))), random.chance(0.5)},
        static_cast<peer::Timing>(random.below(3)),
        random.chance(0.5),
        random.chance(0.5),
        random.chance(0.5)};
    const Bytes frame = make_frame({}, sensor::kKeyed, {1, {}},
                                   {random.bytes(size), Bytes(sensor::kSealSize, 's')});
    hearing.record(frame, expected);
    peer::append_to_record(frame, hearing, written);
  }
  EXPECT_TRUE(written == expected.SerializeAsString());

  pb::SpoolSegment back;
  for (const auto& [frame, hearing] : must(peer::read_record(written)))
    hearing.record(frame.bytes(), back);
  EXPECT_TRUE(back.SerializeAsString() == written);
  EXPECT_FALSE(peer::read_record(written.substr(0, written.size() - 1)));
  back.mutable_frames(3)->mutable_frame()->push_back('x');
  EXPECT_FALSE(peer::read_record(back.SerializeAsString()));
}

TEST(RecentSet, KeepsTheNewestWhetherOrNotItIsAskedInBetween) {
  constexpr uint64_t kKept = peer::RecentSet::kKept;
  for (const uint64_t asked_every : {uint64_t{1'000}, 4 * kKept}) {
    peer::RecentSet set;
    const uint64_t last = 3 * kKept + 5;
    for (uint64_t number = 1; number <= last; ++number) {
      set.add(number, number % 2 == 0);
      if (number % asked_every == 0) ASSERT_EQ(set.find(number), true);
    }
    for (uint64_t number = last - kKept; number <= last; ++number)
      ASSERT_EQ(set.find(number), number % 2 == 0);
    EXPECT_EQ(set.find(last - 2 * kKept), std::nullopt);
  }
}

}  // namespace
}  // namespace bbox::test
