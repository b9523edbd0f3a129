#include "tests/support/live_cluster.h"

namespace bbox::test {
namespace {

// What scripts/check-includes says of a tree with one file that has this line.
std::string verdict_on(const std::string& file, const std::string& line) {
  const TempFolder root;
  root.write(file, line + "\n");
  const Outcome outcome =
      Job({root.path()}, Path(BBOX_SOURCE_DIR) / "scripts/check-includes").finish();
  return fmt::format("{} {}", outcome.status, outcome.err);
}

TEST(Includes, RunOneWayBetweenFoldersAndSubfolders) {
  EXPECT_EQ(verdict_on("peer/proposing/a.h", R"(#include "core/crypto/sha256.h")"), "0 ");
  EXPECT_EQ(
      verdict_on("peer/hearing/a.h", R"(#include "peer/proposing/schedule.h")"),
      "1 error: peer/hearing/a.h:1: peer/hearing may not include peer/proposing/schedule.h\n");
  EXPECT_THAT(verdict_on("peer/a.cpp", R"(#include "peer/serve.h")"), HasSubstr("may not"));
  EXPECT_THAT(verdict_on("orderer/a.h", "#include <peer/peer.h>"), HasSubstr("may not"));
  EXPECT_THAT(verdict_on("core/a.h", R"(#include "../msp/config.h")"), HasSubstr("may not"));
  EXPECT_THAT(verdict_on("ledger/new/a.h", ""), HasSubstr("give ledger/new a line"));
}

}  // namespace
}  // namespace bbox::test
