#include "tests/support/fixtures.h"
#include "tests/support/sim_cluster.h"

namespace bbox::test {
namespace {

TEST(Congestion, SmallTransactionsThatAreSlowGrowInsteadOfQueueing) {
  SimCluster cluster({.peers = 1});
  sim::Device boiler = cluster.enroll("boiler");
  std::set<Bytes> submitted;
  bool congested = true;
  cluster.tamper = [&](const std::string&, const std::string&, pb::Message& message) {
    if (message.has_submit()) submitted.insert(message.submit().transaction());
    return !congested || !message.has_submit();
  };
  for (int i = 0; i < 20; ++i) {
    cluster.broadcast(boiler.sign("21.5"));
    cluster.run_for(200ms);
  }
  congested = false;
  cluster.run_until_quiet(2s);

  EXPECT_THAT(cluster.readings("boiler"), SizeIs(20));
  // Three went before the first was seen to be slow, and one took all the rest.
  EXPECT_THAT(submitted, SizeIs(4));
}

TEST(Congestion, EndorserThatIsBehindIsAskedAgainLessAndLessOften) {
  SimCluster cluster({.peers = 2});
  sim::Device boiler = cluster.enroll("boiler");
  int asked = 0;
  bool behind = true;
  cluster.tamper = [&](const std::string&, const std::string& to, pb::Message& message) {
    if (!message.has_propose()) return true;
    if (to == "group1-peer2") ++asked;
    return !behind;
  };
  cluster.broadcast(boiler.sign("21.5"), {"group1-peer1"});
  cluster.run_for(50s);
  // After 0, 1, 3, 9, 25 and 41 s.
  EXPECT_EQ(asked, 6);

  behind = false;
  cluster.run_for(16s);
  EXPECT_THAT(cluster.readings("boiler"), SizeIs(1));
}

TEST(Congestion, LeaderThatIsBehindGetsOnlyAPeersOldestTransactionEverySecond) {
  SimCluster cluster({.orderers = 2, .peers = 1});
  sim::Device boiler = cluster.enroll("boiler");
  const std::string leader = cluster.leader();
  std::map<std::string, std::map<Bytes, int>> copies;
  bool behind = true;
  cluster.tamper = [&](const std::string& from, const std::string& to, pb::Message& message) {
    if (!message.has_submit()) return true;
    ++copies[from == "group1-peer1" ? "submitted" : "forwarded"][message.submit().transaction()];
    return !behind || to != leader;
  };
  for (int i = 0; i < 3; ++i) {
    cluster.broadcast(boiler.sign("21.5"));
    cluster.run_for(200ms);
  }
  cluster.run_for(49s);
  const auto times = [](int count) { return ::testing::Pair(::testing::_, count); };
  EXPECT_THAT(copies["submitted"], ::testing::UnorderedElementsAre(times(50), times(6), times(6)));
  EXPECT_THAT(copies["forwarded"], ::testing::UnorderedElementsAre(times(6), times(6), times(6)));

  behind = false;
  cluster.run_for(4s);
  EXPECT_THAT(cluster.readings("boiler"), SizeIs(3));
}

}  // namespace
}  // namespace bbox::test
