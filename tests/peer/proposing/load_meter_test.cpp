#include "peer/proposing/load_meter.h"

#include "tests/support/fixtures.h"

namespace bbox::test {
namespace {

class LoadOfAPeer : public ::testing::Test {
 protected:
  // It ends just after the start of a window.
  LoadOfAPeer() {
    for (int frame = 0; frame < 10'010; ++frame) meter.count(now += 10us);
  }

  peer::LoadMeter meter;
  Instant now = Instant() + 1h;
};

TEST_F(LoadOfAPeer, StaysHeavyThroughAStall) {
  meter.count(now + 300ms);
  EXPECT_EQ(meter.frames_a_second(), 100'000);
}

TEST_F(LoadOfAPeer, FallsWithSilence) {
  for (int step = 0; step < 7; ++step) meter.tick(now += 25ms);
  EXPECT_EQ(meter.frames_a_second(), 0);
}

}  // namespace
}  // namespace bbox::test
