#include "sensor-sim/device.h"

#include "tests/support/fixtures.h"
#include "tests/support/test_network.h"

namespace bbox::test {
namespace {

TEST(Device, GoesOnFromItsSavedStateAtAnyIndex) {
  sim::Device steady = device_for("a", 100, sensor::kSealed | sensor::kEncrypted);
  Bytes state = steady.state();
  while (steady.signatures_left() > 0) {
    sim::Device restored = must(sim::Device::restore(state));
    ASSERT_EQ(restored.sign("21.5"), steady.sign("21.5"));
    state = restored.state();
  }
  EXPECT_EQ(must(sim::Device::restore(state)).signatures_left(), 0);
}

}  // namespace
}  // namespace bbox::test
