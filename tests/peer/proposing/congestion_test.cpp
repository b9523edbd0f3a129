#include "core/crypto/sha256.h"
#include "core/random.h"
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

// One small transaction, and then one that is too large for the head of a queue.
void send_a_reading_and_a_backlog(SimCluster& cluster, sim::Device& device) {
  cluster.broadcast(device.sign("21.5"), {"group1-peer1"});
  cluster.run_for(200ms);
  Random random(1);
  for (int i = 0; i < 500; ++i) cluster.broadcast(device.sign(random.bytes(200)), {"group1-peer1"});
}

using Copies = std::map<Bytes, int>;

// In 50 s: every second, and after 0, 1, 3, 9, 25 and 41 s.
auto paced() {
  using ::testing::_;
  using ::testing::Pair;
  return ::testing::UnorderedElementsAre(Pair(_, ::testing::Ge(48)), Pair(_, 6));
}

TEST(Congestion, EndorserThatIsBehindGetsABacklogAgainLessAndLessOften) {
  SimCluster cluster({.peers = 2});
  sim::Device boiler = cluster.enroll("boiler");
  Copies proposed;
  bool behind = true;
  cluster.tamper = [&](const std::string&, const std::string&, pb::Message& message) {
    if (!message.has_propose()) return true;
    ++proposed[sha256({message.propose().transaction()}).copy()];
    return !behind;
  };
  send_a_reading_and_a_backlog(cluster, boiler);
  cluster.run_for(50s);
  EXPECT_THAT(proposed, paced());

  behind = false;
  cluster.run_for(16s);
  EXPECT_THAT(cluster.readings("boiler"), SizeIs(501));
}

TEST(Congestion, LeaderThatIsBehindGetsABacklogAgainLessAndLessOften) {
  SimCluster cluster({.orderers = 2, .peers = 1});
  sim::Device boiler = cluster.enroll("boiler");
  const std::string leader = cluster.leader();
  Copies submitted;
  Copies forwarded;
  bool behind = true;
  cluster.tamper = [&](const std::string& from, const std::string& to, pb::Message& message) {
    if (!message.has_submit()) return true;
    Copies& copies = from == "group1-peer1" ? submitted : forwarded;
    ++copies[sha256({message.submit().transaction()}).copy()];
    return !behind || to != leader;
  };
  send_a_reading_and_a_backlog(cluster, boiler);
  cluster.run_for(50s);
  EXPECT_THAT(submitted, paced());
  EXPECT_THAT(forwarded, paced());

  behind = false;
  cluster.run_for(16s);
  EXPECT_THAT(cluster.readings("boiler"), SizeIs(501));
}

TEST(Congestion, BacklogIsForwardedAtOnceWhenTheLinkToTheLeaderReturns) {
  SimCluster cluster({.peers = 1, .consensus = msp::Consensus::etcd});
  sim::Device boiler = cluster.enroll("boiler");
  const std::string leader = cluster.leader();
  bool lost = true;
  cluster.tamper = [&](const std::string& from, const std::string& to, pb::Message& message) {
    return !message.has_submit() || to != leader || (!lost && from != "group1-peer1");
  };
  send_a_reading_and_a_backlog(cluster, boiler);
  cluster.run_for(46s);  // No repeat is due in the next second.

  lost = false;
  const SimCluster::Names orderers = cluster.orderers();
  cluster.reconnect(orderers[orderers[0] == leader ? 1 : 0]);
  cluster.run_for(1s);
  // A new leader would be sent everything anyway.
  ASSERT_EQ(cluster.leader(), leader);
  EXPECT_THAT(cluster.readings("boiler"), SizeIs(501));
}

}  // namespace
}  // namespace bbox::test
