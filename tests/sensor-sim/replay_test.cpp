#include "sensor-sim/replay.h"

#include "tests/support/fixtures.h"

namespace bbox::test {
namespace {

TEST(Replay, TakesEachNonEmptyLineAsItIs) {
  const TempFolder folder;
  const Path file = folder.write(
      "log.csv", utf16("header\r\n a,1 \r\n\r\n" + std::string(255, 'x') + "\r\nlast"));
  EXPECT_THAT(must(sim::load_replay({file, 1})).lines,
              ElementsAre(" a,1 ", std::string(255, 'x'), "last"));
  EXPECT_THAT(error_of(sim::load_replay({file, 5})), HasSubstr("no line to send"));
}

TEST(Replay, LineOver255BytesIsRefusedByNumber) {
  const TempFolder folder;
  const Path file = folder.write("log.csv", "a\n\n" + std::string(254, 'x') + "é\n");
  EXPECT_THAT(error_of(sim::load_replay({file})), HasSubstr("log.csv:3: line 3 is 256 bytes long"));
}

}  // namespace
}  // namespace bbox::test
