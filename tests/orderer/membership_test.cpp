#include "tests/support/fixtures.h"
#include "tests/support/sim_cluster.h"

namespace bbox::test {
namespace {

class Membership : public ::testing::Test {
 protected:
  explicit Membership(const Shape& shape = {}) : cluster(shape) {}

  bool votes(const std::string& name) const { return !cluster.config().node(name)->learner; }

  void expect_to_commit() {
    const size_t before = cluster.readings("boiler").size();
    cluster.broadcast(boiler.sign("x"));
    cluster.run_until_quiet();
    EXPECT_THAT(cluster.readings("boiler"), SizeIs(before + 1));
  }

  // Stops orderers other than this one until the quorum cannot do without it.
  void expect_vote_of(const std::string& name) {
    cluster.run_for(1s);
    SimCluster::Names others = cluster.orderers();
    std::erase(others, name);
    std::ranges::sort(others, {},
                      [&](const std::string& other) { return other != cluster.leader(); });
    others.resize(others.size() / 2);
    for (const std::string& other : others) cluster.crash(other);
    expect_to_commit();
  }

  void TearDown() override { EXPECT_EQ(cluster.audit(), "no error"); }

  SimCluster cluster;
  sim::Device boiler = cluster.enroll("boiler");
};

class SoleOrderer : public Membership {
 protected:
  SoleOrderer() : Membership({.orderers = 1}) {}
};

TEST_F(Membership, NewOrdererCatchesUpBeforeItVotes) {
  for (int i = 0; i < 300; ++i) expect_to_commit();
  ASSERT_EQ(cluster.change(adding("orderer4")), "valid");
  cluster.run_for(5s);
  EXPECT_FALSE(votes("orderer4"));

  cluster.start("orderer4", msp::Role::orderer);
  ASSERT_TRUE(cluster.run_until([&] { return votes("orderer4"); }));
  EXPECT_GT(cluster.orderer("orderer4").chain().tip().height.value, 300);
  expect_vote_of("orderer4");
}

TEST_F(Membership, LeaderIsRemovedAndAnotherTakesOver) {
  const std::string leader = cluster.leader();
  cluster.broadcast(boiler.sign("in flight"));
  ASSERT_EQ(cluster.change(revoking(leader)), "valid");
  cluster.run_until_quiet();
  expect_to_commit();
  EXPECT_NE(cluster.leader(), leader);
  EXPECT_THAT(cluster.readings("boiler"), SizeIs(2));
}

// hyperledger/fabric issue 3992
TEST_F(Membership, OrdererRemovedWhileDownAndAddedAgainCatchesUpAndVotes) {
  cluster.crash("orderer1");
  expect_to_commit();
  ASSERT_EQ(cluster.change(revoking("orderer1")), "valid");
  expect_to_commit();
  ASSERT_EQ(cluster.change(adding("orderer1")), "valid");

  cluster.start("orderer1");
  ASSERT_TRUE(cluster.run_until([&] { return votes("orderer1"); }));
  // It can lead, too: it alone has the longest log when the leader dies.
  const std::string leader = cluster.leader();
  cluster.block(leader, leader == "orderer2" ? "orderer3" : "orderer2");
  cluster.broadcast(boiler.sign("x"));
  cluster.run_for(200ms);
  cluster.crash(leader);
  EXPECT_TRUE(cluster.run_until([&] { return cluster.leader() == "orderer1"; }));
  cluster.run_until_quiet();
  expect_to_commit();
}

// hyperledger/fabric issue 3562
TEST_F(Membership, KeyOfAnOrdererThatIsDownCanBeReplaced) {
  cluster.crash("orderer3");
  expect_to_commit();
  ASSERT_EQ(cluster.change(rekeying("orderer3", "fresh")), "valid");
  expect_to_commit();
  cluster.start("orderer3", msp::Role::orderer, "fresh");
  expect_vote_of("orderer3");
}

TEST_F(Membership, ChangeThatReallyLosesTheQuorumIsRefusedWithTheReason) {
  cluster.crash("orderer3");
  expect_to_commit();
  EXPECT_EQ(cluster.change(revoking("orderer2")),
            "quorum_loss: removing orderer2 would leave 1 of 2 orderers reachable (orderer3 is "
            "down); start it, or remove it first");
  EXPECT_EQ(cluster.change(revoking("orderer3")), "valid");
  EXPECT_EQ(cluster.change(revoking("orderer2")), "valid");
  EXPECT_THAT(cluster.change(revoking("orderer1")), HasSubstr("needs at least 1 voting orderer"));
  expect_to_commit();
}

// hyperledger/fabric issues 4875 and 4154
TEST_F(Membership, EveryKeyIsRotatedWhileReadingsFlow) {
  for (const msp::Node& node : cluster.network().config().nodes) {
    cluster.prepare_key(node.name, node.name + "'");
    cluster.broadcast(boiler.sign("in flight"));
    ASSERT_EQ(cluster.change(rekeying(node.name, node.name + "'"), {"msp", "group1"}), "valid");
    cluster.broadcast(boiler.sign("next"));
    EXPECT_TRUE(cluster.run_until(
        [&] { return cluster.readings("boiler").size() == 2 * node.id.value; }, 2s))
        << node.name;
  }
  ASSERT_EQ(cluster.change(rekeying("group1", "group1'")), "valid");
  EXPECT_THAT(cluster.change(rekeying("msp", "msp'")), HasSubstr("the MSP's new key"));
  ASSERT_EQ(cluster.change(rekeying("msp", "msp'"), {"msp", "msp'"}), "valid");
  EXPECT_THAT(cluster.change(revoking("group1-peer3")),
              HasSubstr("it takes the signature of the MSP"));

  // A newcomer's genesis block now lists no key that is in use.
  ASSERT_EQ(cluster.change(adding("group1-peer4", "group1"), {"msp'", "group1'"}), "valid");
  cluster.start("group1-peer4");
  cluster.run_until_quiet();
  EXPECT_THAT(readings_in(cluster.peer("group1-peer4").ledger(), "boiler"), SizeIs(12));
}

TEST_F(SoleOrderer, RotatesItsKeyWithTransactionsWaiting) {
  cluster.prepare_key("orderer1", "fresh");
  msp::Config next = cluster.config();
  rekeying("orderer1", "fresh")(next);
  for (const Bytes& transaction : {cluster.network().config_update(next),
                                   cluster.network().readings({boiler.sign("waiting")})}) {
    pb::Message message;
    message.mutable_submit()->set_transaction(transaction);
    cluster.inject("", "orderer1", message);
  }
  cluster.run_until_quiet();
  expect_to_commit();
  EXPECT_THAT(cluster.readings("boiler"), SizeIs(2));
}

TEST_F(SoleOrderer, SurvivesAPowerCutJustAfterRotatingItsKey) {
  cluster.prepare_key("orderer1", "fresh");
  ASSERT_EQ(cluster.change(rekeying("orderer1", "fresh")), "valid");
  cluster.kill("orderer1");
  cluster.disk("orderer1").cut_power();
  cluster.start("orderer1");
  expect_to_commit();
}

TEST_F(SoleOrderer, IsReplacedWhileAPeerIsAway) {
  cluster.crash("group1-peer3");
  ASSERT_EQ(cluster.change(adding("orderer2")), "valid");
  cluster.start("orderer2", msp::Role::orderer);
  ASSERT_TRUE(cluster.run_until([&] { return votes("orderer2"); }));
  cluster.run_until_quiet();
  ASSERT_EQ(cluster.change(revoking("orderer1")), "valid");
  cluster.crash("orderer1");

  cluster.start("group1-peer3");
  expect_to_commit();
  EXPECT_THAT(readings_in(cluster.peer("group1-peer3").ledger(), "boiler"), SizeIs(1));
}

TEST_F(Membership, LastOrdererLearnsOfALeadersRemovalFromThatLeader) {
  const std::string leader = cluster.leader();
  SimCluster::Names others = cluster.orderers();
  std::erase(others, leader);
  ASSERT_EQ(cluster.change(revoking(others[1])), "valid");
  cluster.run_until_quiet();
  // It never hears that the block is decided, and cannot be elected without the other's vote.
  cluster.tamper = [&](const std::string& from, const std::string& to, pb::Message& /*message*/) {
    return from != leader || to != others[0] || cluster.config().node(leader) != nullptr;
  };
  msp::Config next = cluster.config();
  revoking(leader)(next);
  ASSERT_EQ(cluster.submit(cluster.network().config_update(next), leader), "valid");
  cluster.tamper = nullptr;
  expect_to_commit();
}

TEST_F(Membership, OfTwoRacingUpdatesOneWinsAndTheOtherIsToldSo) {
  msp::Config next = cluster.config();
  next.block_timeout = 6ms;
  pb::Message first;
  first.mutable_submit()->set_transaction(cluster.network().config_update(next));
  cluster.inject("", cluster.leader(), first);
  next.block_timeout = 7ms;
  EXPECT_THAT(cluster.submit(cluster.network().config_update(next),
                             cluster.leader() == "orderer1" ? "orderer2" : "orderer1"),
              HasSubstr("another update came first"));
  EXPECT_EQ(cluster.config().block_timeout, 6ms);
}

}  // namespace
}  // namespace bbox::test
