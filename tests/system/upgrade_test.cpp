// A network that was founded under the first rules moves to the newest.
#include "tests/support/fixtures.h"
#include "tests/support/sim_cluster.h"

namespace bbox::test {
namespace {

class RulesUpgrade : public ::testing::TestWithParam<msp::Consensus> {
 protected:
  std::string upgrade() {
    return cluster.change([](msp::Config& next) { next.rules = msp::kNewestRules; });
  }

  SimCluster cluster{{.orderers = 4, .consensus = GetParam(), .rules = msp::kFirstRules}};
  sim::Device boiler = cluster.enroll("boiler", sensor::kSealed);
};

TEST_P(RulesUpgrade, UnderLoadLosesNothingAndConfirmsAllButTheNewest) {
  cluster.weather.most_delay = 10ms;
  msp::Config next = cluster.config();
  next.rules = msp::kNewestRules;
  pb::Message update;
  update.mutable_submit()->set_transaction(cluster.network().config_update(next));
  for (int sent = 0; sent < 300; ++sent) {
    if (sent == 150) cluster.inject("", "orderer2", update);
    cluster.broadcast(boiler.sign("true"));
    cluster.run_for(3ms);
  }
  cluster.run_until_quiet();
  ASSERT_EQ(cluster.config().rules, msp::kNewestRules);
  const std::vector<Seen> readings = cluster.readings("boiler", true);
  ASSERT_THAT(readings, SizeIs(300));
  EXPECT_EQ(std::ranges::count(readings, "confirmed", &Seen::status), 299);
  EXPECT_EQ(cluster.audit(), "no error");
}

TEST_P(RulesUpgrade, EarlierStatusesStandAndTheSameAttackNoLongerWorks) {
  const auto fill_a_gap = [&] {
    skip(boiler, 1);
    const Bytes frame = boiler.sign("true");
    const SimCluster::Names peers = cluster.ranked_for(boiler);
    cluster.broadcast(frame, {peers[1], peers[2]});
    cluster.broadcast(sim::forged(frame, Frame(frame).index() - 1, "fake"), {peers[0]});
    cluster.run_until_quiet();
  };
  fill_a_gap();
  const std::vector<Seen> before = cluster.readings("boiler", true);
  ASSERT_THAT(before, ElementsAre(Seen{1, "fake", "confirmed", 1}, Seen{2, "true", "recorded", 2}));
  ASSERT_EQ(upgrade(), "valid");
  EXPECT_EQ(cluster.readings("boiler", true), before);

  cluster.run_for(1s);
  fill_a_gap();
  EXPECT_THAT(cluster.readings("boiler", true),
              ElementsAre(before[0], Seen{2, "true", "confirmed", 2},
                          Seen{3, "fake", "recorded", 1}, Seen{4, "true", "recorded", 2}));
  EXPECT_EQ(cluster.audit(), "no error");
}

TEST_P(RulesUpgrade, NewFeaturesAskForItAndTheVersionNeverFalls) {
  pb::Payload enrolment = enrolment_payload("pump", device_for("pump"), "group1");
  enrolment.mutable_sensors()->mutable_enrol()->mutable_sensors(0)->set_first_index(7);
  EXPECT_THAT(cluster.submit(cluster.network().approved(enrolment, {"group1"})),
              HasSubstr("run bbox admin upgrade"));
  msp::Config strict = cluster.config();
  strict.groups.front().min_witnesses = 2;
  EXPECT_THAT(error_of(strict.validate()), HasSubstr("min_witnesses needs rules version 2"));
  EXPECT_THAT(cluster.change([](msp::Config& next) { next.rules = 2; }, {"group1"}),
              HasSubstr("unauthorised"));

  ASSERT_EQ(upgrade(), "valid");
  EXPECT_EQ(cluster.submit(cluster.network().approved(enrolment, {"group1"})), "valid");
  EXPECT_THAT(cluster.change([](msp::Config& next) { next.rules = 1; }),
              HasSubstr("from version 2 back to 1"));
  EXPECT_THAT(cluster.submit(cluster.network().readings({boiler.sign("old")})), HasSubstr("stale"));
}

INSTANTIATE_TEST_SUITE_P(Engines, RulesUpgrade,
                         ::testing::Values(msp::Consensus::raft, msp::Consensus::pbft,
                                           msp::Consensus::etcd));

}  // namespace
}  // namespace bbox::test
