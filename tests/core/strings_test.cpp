#include "core/strings.h"

#include "tests/support/fixtures.h"

namespace bbox::test {
namespace {

TEST(Text, ControlCharactersNeverReachATerminal) {
  EXPECT_EQ(printable("21 °C\x1b[2J\n\xc2\x9b\xff"), "21 °C\\x1b[2J\\x0a\\xc2\\x9b\\xff");
}

}  // namespace
}  // namespace bbox::test
