#include "consensus/uptime_clock.h"

#include "tests/support/fixtures.h"

namespace bbox::test {
namespace {

TEST(UptimeClock, StartsAtItsFirstTickAndCountsAStallOnlyUpToItsLimit) {
  consensus::UptimeClock clock(200ms);
  clock.tick(Instant(1h));
  EXPECT_EQ(clock.now(), 0ms);
  clock.tick(Instant(1h + 25ms));
  EXPECT_EQ(clock.now(), 25ms);
  clock.tick(Instant(2h));
  EXPECT_EQ(clock.now(), 225ms);
}

}  // namespace
}  // namespace bbox::test
