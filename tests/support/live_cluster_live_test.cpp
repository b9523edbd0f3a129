#include <csignal>

#include "tests/support/live_cluster.h"

namespace bbox::test {
namespace {

TEST(LiveCluster, CatchingUpFailsIfANodeHasDiedAndLeavesItDead) {
  const LiveCluster cluster;
  cluster.catch_up();
  cluster.signal("orderer2", SIGKILL);
  EXPECT_THAT([&] { cluster.catch_up(); },
              ::testing::ThrowsMessage<std::runtime_error>("orderer2 has died"));
  EXPECT_FALSE(flag_at(cluster.node("orderer2"), "running"));
}

}  // namespace
}  // namespace bbox::test
