#include "tests/support/fixtures.h"
#include "tests/support/sim_cluster.h"

namespace bbox::test {
namespace {

using ::testing::StartsWith;

std::string a_follower(const SimCluster& cluster) {
  return cluster.leader() == "orderer1" ? "orderer2" : "orderer1";
}

TEST(Admission, RefusesWithTheReasonAndWritesNoBlock) {
  SimCluster cluster;
  const TestNetwork& network = cluster.network();
  const Bytes frame = device_for("a").sign("x");

  EXPECT_THAT(cluster.submit("garbage"), StartsWith("malformed"));
  EXPECT_THAT(cluster.submit(Bytes(ledger::kMaxTransactionSize + 1, 'x')),
              HasSubstr("the limit is"));
  EXPECT_THAT(cluster.submit(network.readings({frame}, {"group1-peer1"})),
              StartsWith("policy_not_met"));
  EXPECT_THAT(
      cluster.submit(network.readings({frame}, {"stranger", "group1-peer1", "group1-peer2"})),
      StartsWith("unauthorised"));
  EXPECT_THAT(
      cluster.submit(network.approved(enrolment_payload("a", device_for("a"), "group1"), {"msp"})),
      StartsWith("unauthorised"));
  EXPECT_THAT(cluster.submit(network.config_update(cluster.config(), {"orderer1"})),
              StartsWith("unauthorised"));
  cluster.run_for(10s);
  EXPECT_EQ(cluster.tip().height, Height{0});
}

TEST(Admission, ReplayedTransactionIsOrderedOnceEvenAfterARestart) {
  SimCluster cluster;
  const Bytes enrolment = cluster.network().enrolment("boiler", device_for("boiler"));
  EXPECT_EQ(cluster.submit(enrolment), "valid");
  for (const std::string& name : cluster.orderers()) {
    cluster.crash(name);
    cluster.start(name);
  }
  for (const std::string& name : cluster.orderers())
    EXPECT_EQ(cluster.submit(enrolment, name), "valid");
  cluster.run_for(5s);
  EXPECT_EQ(cluster.tip().height, Height{1});
}

TEST(Ordering, FollowerForwardsToTheLeader) {
  SimCluster cluster;
  EXPECT_EQ(cluster.submit(cluster.network().enrolment("boiler", device_for("boiler")),
                           a_follower(cluster)),
            "valid");
}

TEST(Ordering, SingleOrdererWorks) {
  SimCluster cluster({.orderers = 1, .peers = 1});
  cluster.broadcast(cluster.enroll("boiler").sign("21.5"));
  cluster.run_until_quiet();
  EXPECT_THAT(cluster.readings("boiler"), ElementsAre(Seen{1, "21.5", "recorded", 1}));
}

TEST(Ordering, BlockIsCutWhenFullOrWhenItsTimerRunsOut) {
  SimCluster cluster;
  msp::Config next = cluster.config();
  next.block_bytes = 1'024;
  next.block_timeout = 1s;
  ASSERT_EQ(cluster.submit(cluster.network().config_update(next)), "valid");

  size_t size = 0;
  for (char name = 'a'; name < 'h'; ++name) {
    pb::Message message;
    message.mutable_submit()->set_transaction(
        cluster.network().enrolment({name}, device_for(std::string{name})));
    size = message.submit().transaction().size();
    cluster.inject("", cluster.leader(), message);
  }
  cluster.run_for(900ms);
  ASSERT_EQ(cluster.tip().height, Height{2});
  EXPECT_THAT(must(cluster.ledger().chain().block_at({2})).transactions, SizeIs(1'024 / size));
  cluster.run_for(200ms);
  EXPECT_EQ(cluster.ledger().registry().size(), 7);
}

TEST(Ordering, ConfigurationUpdateGoesAloneAndWhatWaitsBehindItIsCheckedAgain) {
  SimCluster cluster;
  sim::Device boiler = cluster.enroll("boiler");
  const TestNetwork& network = cluster.network();
  msp::Config next = cluster.config();
  next.policy = must(msp::Policy::parse("AtLeast(3, 'own.peer')"));
  for (const Bytes& transaction :
       {network.readings({boiler.sign("before")}), network.config_update(next),
        network.readings({boiler.sign("behind")})}) {
    pb::Message message;
    message.mutable_submit()->set_transaction(transaction);
    cluster.inject("", cluster.leader(), message);
  }
  cluster.run_until_quiet();

  EXPECT_EQ(cluster.tip().height, Height{3});
  EXPECT_EQ(cluster.tip().config_height, Height{3});
  EXPECT_THAT(cluster.readings("boiler"), ElementsAre(Seen{1, "before", "recorded", 2}));
}

TEST(Ordering, CommitsResumeWithinTwoSecondsOfLosingTheLeader) {
  for (uint64_t seed = 1; seed <= 40; ++seed) {
    SimCluster cluster({}, seed);
    sim::Device boiler = cluster.enroll("boiler");
    // A killed process closes its links, and a frozen one does not.
    seed % 2 == 0 ? cluster.kill(cluster.leader()) : cluster.isolate(cluster.leader());
    cluster.broadcast(boiler.sign("21.5"));
    EXPECT_TRUE(cluster.run_until([&] { return !cluster.readings("boiler").empty(); }, 2s))
        << "seed " << seed;
  }
}

TEST(Delivery, OrdererAndPeerCatchUpFromFarBehind) {
  SimCluster cluster;
  sim::Device boiler = cluster.enroll("boiler");
  const std::string follower = a_follower(cluster);
  cluster.crash(follower);
  cluster.crash("group1-peer3");
  for (int i = 0; i < 400; ++i) {
    cluster.broadcast(boiler.sign("x"));
    cluster.run_until_quiet();
  }
  ASSERT_GT(cluster.tip().height.value, 400);

  cluster.start(follower);
  cluster.start("group1-peer3");
  cluster.run_until_quiet();
  EXPECT_THAT(readings_in(cluster.peer("group1-peer3").ledger(), "boiler"), SizeIs(400));

  // The follower's vote is now needed.
  cluster.run_for(1s);
  cluster.kill(cluster.leader());
  cluster.broadcast(boiler.sign("last"));
  cluster.run_until_quiet();
  EXPECT_THAT(cluster.readings("boiler"), SizeIs(401));
}

TEST(Delivery, SubscriberThatNeverAcknowledgesGetsOneWindow) {
  SimCluster cluster;
  sim::Device boiler = cluster.enroll("boiler");
  int delivered = 0;
  cluster.tamper = [&](const std::string& from, const std::string& to, pb::Message& message) {
    delivered += to == "group1-peer3" && message.has_deliver() ? 1 : 0;
    return from != "group1-peer3" || message.has_endorse();
  };
  for (int i = 0; i < 200; ++i) {
    cluster.broadcast(boiler.sign("x"), {"group1-peer1"});
    ASSERT_TRUE(cluster.run_until([&] { return cluster.peer("group1-peer1").spooled() == 0; }));
  }
  EXPECT_THAT(delivered, AllOf(::testing::Gt(0), ::testing::Le(128)));
}

TEST(Delivery, PeerLeavesAnOrdererThatAltersOrWithholdsBlocks) {
  for (const bool alters : {true, false}) {
    SimCluster cluster;
    sim::Device boiler = cluster.enroll("boiler");
    cluster.tamper = [&, liar = cluster.leader()](const std::string& from,
                                                  const std::string& /*to*/, pb::Message& message) {
      if (from != liar || !message.has_deliver()) return true;
      Bytes& block = *message.mutable_deliver()->mutable_block();
      block.replace(block.find("true"), 4, "fake");
      return alters;
    };
    cluster.broadcast(boiler.sign("true"));
    cluster.run_until_quiet();
    EXPECT_THAT(cluster.readings("boiler", true), ElementsAre(Seen{1, "true"}));
  }
}

TEST(Ordering, OrdererWhoseDiskIsFullStopsAndAcknowledgesNothing) {
  SimCluster cluster;
  sim::Device boiler = cluster.enroll("boiler");
  const std::string leader = cluster.leader();
  for (const std::string& name : cluster.orderers()) cluster.disk(name).full = name != leader;
  cluster.broadcast(boiler.sign("21.5"));
  cluster.run_for(5s);
  EXPECT_THAT(cluster.readings("boiler"), IsEmpty());

  for (const std::string& name : cluster.orderers()) {
    if (name == leader) continue;
    EXPECT_THAT(cluster.failure(name), HasSubstr("No space left"));
    cluster.disk(name).full = false;
    cluster.start(name);
  }
  cluster.run_until_quiet();
  EXPECT_THAT(cluster.readings("boiler"), ElementsAre(Seen{1, "21.5"}));
}

}  // namespace
}  // namespace bbox::test
