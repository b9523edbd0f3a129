// The library in the hands of firmware authors' own tools.
#include "core/strings.h"
#include "tests/sensor/firmware/board.h"
#include "tests/sensor/firmware/sketch.h"
#include "tests/support/test_network.h"

namespace bbox::test {
namespace {

TEST(Library, ExampleSketchBuildsWithTheArduinoToolsAndSigns) {
  const TempFolder folder;
  sim::Device twin = device_for("office", 10, sensor::kKnownFlags);
  Board board(
      must(twin.storage_image()),
      build_sketch(Path(BBOX_SOURCE_DIR) / "sensor/examples/Thermometer/Thermometer.ino", folder));
  board.set_analog(0, 715);
  EXPECT_EQ(board.next_frame(), twin.sign("21.3"));
  EXPECT_EQ(board.next_frame(), twin.sign("21.3"));
  EXPECT_LT(board.peak_ram(), 1'800);
}

TEST(Library, CompilesForCortexM0AndNeedsNoHeapOrExceptions) {
  const TempFolder folder;
  tool_output({"cmake", "-G", "Ninja", "-S",
               Path(BBOX_SOURCE_DIR) / "tests/sensor/firmware/cortex-m0", "-B", folder.path()});
  tool_output({"cmake", "--build", folder.path()});

  const std::string needed = tool_output({"arm-none-eabi-nm", "--undefined-only", "--just-symbols",
                                          folder / "sensor/libbbox_sensor.a"});
  EXPECT_THAT(needed, HasSubstr("memcpy"));
  for (const std::string_view symbol : split(needed, '\n')) {
    EXPECT_THAT(std::string(symbol),
                ::testing::MatchesRegex(
                    "|_ZNK?4bbox6sensor.*|mem(cpy|move|set)|__aeabi_u?idiv(mod)?|__clzsi2"));
  }
}

}  // namespace
}  // namespace bbox::test
