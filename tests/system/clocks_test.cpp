// Wall clocks that are wrong by years.
#include "tests/support/engine_test.h"

namespace bbox::test {
namespace {

constexpr Duration kYear = 365 * 24h;
constexpr Duration kBackTo1970 = -56 * kYear;

class Clocks : public EngineTest {
 protected:
  void set_all(Duration error) {
    for (const std::string& name : cluster.nodes()) cluster.skew(name, error);
    cluster.run_for(1500ms);
  }

  Timestamp last_heard() const {
    return must(cluster.ledger().registry().resolve("boiler"))->last_heard;
  }

  static bool near(Timestamp one, Timestamp other) { return std::chrono::abs(one - other) < 2s; }
};

// chirpstack/chirpstack issue 732
TEST_P(Clocks, BlockFromNextYearBindsNoLaterTimeAlarmOrHeldFrame) {
  set_all(kYear);
  commit(1);
  ASSERT_GT(cluster.tip().time, cluster.true_time() + 360 * 24h);
  set_all(0s);
  commit(1);
  EXPECT_TRUE(near(cluster.tip().time, cluster.true_time()));
  EXPECT_TRUE(near(last_heard(), cluster.true_time()));

  sim::Device pump = device_for("group1pump");
  cluster.broadcast(pump.sign("before its enrolment"));
  cluster.enroll("pump");
  for (int i = 0; i < 80; ++i) {
    const Bytes frame = pump.sign("on");
    cluster.broadcast(frame + altered(frame, "off"));
    cluster.run_until_quiet();
  }
  EXPECT_EQ(cluster.readings("pump").front().payload, "before its enrolment");
  // 16 at once, and one for each 32 of the 80 blocks.
  EXPECT_THAT(cluster.alarms(), SizeIs(18));
  EXPECT_EQ(cluster.audit(), "no error");
}

// brocaar/chirpstack-network-server issue 519
TEST_P(Clocks, PeerThatBootsIn1970DatesWhatItHeardBeforeItHadAnyLink) {
  kill(cluster.nodes());
  cluster.skew(peers[0], kBackTo1970);
  cluster.start(peers[0]);
  const Timestamp sent = cluster.true_time();
  cluster.broadcast(boiler.sign("21.5"));
  cluster.run_for(20s);
  start(cluster.nodes());
  cluster.run_until_quiet();
  EXPECT_TRUE(near(last_heard(), sent)) << to_rfc3339(last_heard());
  EXPECT_THAT(cluster.condition(peers[0]).warnings, ElementsAre(HasSubstr("days behind")));
}

TEST_P(Clocks, PeerThatRunsAheadDoesNotMoveLastHeard) {
  cluster.skew(peers[0], kYear);
  cluster.broadcast(boiler.sign("21.5"), {peers[0]});
  cluster.run_until_quiet();
  EXPECT_TRUE(near(last_heard(), cluster.true_time()));
  EXPECT_THAT(cluster.condition(peers[0]).warnings, ElementsAre(HasSubstr("days ahead")));
  EXPECT_THAT(cluster.condition(peers[1]).warnings, IsEmpty());
}

TEST_P(Clocks, OrdererWithAWrongClockLeadsAndVotesAndReportsIt) {
  cluster.skew("orderer2", kBackTo1970);
  cluster.skew("orderer3", kYear);
  cluster.on_step = [&](const std::string& name) {
    EXPECT_LT(std::chrono::abs(cluster.chain(name).tip().time - cluster.true_time()), 1h);
  };
  expect_every_vote_to_count();
  EXPECT_THAT(cluster.condition("orderer2").warnings, ElementsAre(HasSubstr("clock")));
}

TEST_P(Clocks, NetworkCommitsThoughNoTwoClocksAgree) {
  Duration error{};
  for (const std::string& name : cluster.nodes()) cluster.skew(name, error += kYear);
  kill(cluster.nodes());
  start(cluster.nodes());
  commit(3);
  EXPECT_EQ(cluster.readings("boiler").front().status, "confirmed");
}

INSTANTIATE_TEST_SUITE_P(Engines, Clocks, every_engine());

TEST(ClocksUnderTheFirstRules, TimeStaysAheadUntilTheUpgrade) {
  SimCluster cluster({.rules = msp::kFirstRules});
  const auto cut_at = [&](Duration error, const std::string& sensor) {
    for (const std::string& name : cluster.nodes()) cluster.skew(name, error);
    cluster.run_for(1500ms);
    cluster.enroll(sensor);
    return cluster.tip().time - cluster.true_time();
  };
  cut_at(kYear, "boiler");
  EXPECT_GT(cut_at(0s, "pump"), 360 * 24h);
  ASSERT_EQ(cluster.change([](msp::Config& config) { config.rules = msp::kNewestRules; }), "valid");
  EXPECT_LT(cut_at(0s, "fan"), 1s);
}

}  // namespace
}  // namespace bbox::test
