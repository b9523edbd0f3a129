#include "core/bytes.h"

#include "core/random.h"
#include "tests/support/fixtures.h"

namespace bbox::test {
namespace {

TEST(Bytes, HexAndBase64ComeBackWhole) {
  Random random(1);
  for (size_t size = 0; size < 40; ++size) {
    const Bytes bytes = random.bytes(size);
    EXPECT_EQ(from_hex(to_hex(bytes)), bytes);
    EXPECT_EQ(from_base64(to_base64(bytes)), bytes);
  }
  EXPECT_EQ(to_base64("21.5"), "MjEuNQ==");
  EXPECT_EQ(from_hex("aBcD"), "\xab\xcd");
  for (const char* bad : {"abc", "0x", "-1", "g0", " 1"})
    EXPECT_EQ(from_hex(bad), std::nullopt) << bad;
}

}  // namespace
}  // namespace bbox::test
