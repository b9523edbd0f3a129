#include "core/address.h"

#include "tests/support/fixtures.h"

namespace bbox::test {
namespace {

TEST(Address, ParsesNamesAndBothIpVersions) {
  EXPECT_EQ(must(Address::parse("[::1]:7050")), (Address{"::1", 7050}));
  EXPECT_EQ(must(Address::parse("[::1]:7050")).text(), "[::1]:7050");
  EXPECT_TRUE(must(Address::parse("127.8.0.1:1")).is_loopback());
  EXPECT_FALSE(must(Address::parse("127.0.0.1.example:1")).is_loopback());
  for (const char* bad : {"7050", ":7050", "host:", "host:0", "host:65536", "::1:7050", "a b:1"})
    EXPECT_FALSE(Address::parse(bad)) << bad;
}

}  // namespace
}  // namespace bbox::test
