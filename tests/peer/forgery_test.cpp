#include "ledger/state/alarms.h"
#include "tests/support/fixtures.h"
#include "tests/support/sim_cluster.h"

namespace bbox::test {
namespace {

class Forgery : public ::testing::Test {
 protected:
  explicit Forgery(const Shape& shape = {}) : cluster(shape) {}

  std::vector<std::string> alarms_in_short() const {
    std::vector<std::string> texts;
    for (const pb::Alarm& alarm : cluster.alarms())
      texts.push_back(fmt::format("{} {}", ledger::name_of(alarm.kind()), alarm.index()));
    return texts;
  }

  void echo_every_frame(sim::Device& device, int frames) {
    for (int i = 0; i < frames; ++i) {
      const Bytes frame = device.sign("true");
      cluster.broadcast(frame + altered(frame, "fake"));
      cluster.run_for(3ms);
    }
    cluster.run_until_quiet();
  }

  void TearDown() override { EXPECT_EQ(cluster.audit(), "no error"); }

  SimCluster cluster;
  sim::Device plain = cluster.enroll("plain");
  sim::Device sealed = cluster.enroll("sealed", sensor::kSealed);
};

class ForgeryAtOnePeer : public Forgery {
 protected:
  ForgeryAtOnePeer() : Forgery({.peers = 1}) {}
};

TEST_F(Forgery, EchoOfEverySealedFrameLeavesAllButTheNewestConfirmed) {
  echo_every_frame(sealed, 200);
  std::vector<Seen> expected;
  for (uint32_t i = 1; i < 200; ++i) expected.push_back({i, "true", "confirmed"});
  EXPECT_EQ(cluster.readings("sealed"), expected);
  EXPECT_THAT(cluster.readings("sealed", true), SizeIs(400));
}

TEST_F(Forgery, EchoOfEveryPlainFrameLeavesBothVersionsDisputed) {
  echo_every_frame(plain, 200);
  std::vector<Seen> expected;
  for (uint32_t i = 1; i <= 200; ++i)
    expected.insert(expected.end(), {{i, "true", "disputed"}, {i, "fake", "disputed"}});
  EXPECT_EQ(cluster.readings("plain", true), expected);
  EXPECT_THAT(cluster.readings("plain"), IsEmpty());
}

TEST_F(Forgery, AlarmsAreRateLimitedPerSensorAndCountWhatWasHeldBack) {
  Bytes burst;
  for (int i = 0; i < 100; ++i) {
    const Bytes frame = plain.sign("true");
    burst += frame + altered(frame, "fake");
  }
  cluster.broadcast(burst);
  cluster.run_until_quiet();
  EXPECT_THAT(cluster.alarms(), SizeIs(ledger::kAlarmBurst));
  echo_every_frame(sealed, 1);
  EXPECT_THAT(cluster.alarms(), SizeIs(ledger::kAlarmBurst + 1));

  for (uint64_t block = 0; block < ledger::kBlocksPerAlarm; ++block) {
    cluster.broadcast(sealed.sign("true"));
    cluster.run_until_quiet();
  }
  echo_every_frame(plain, 1);
  EXPECT_EQ(cluster.alarms().back().suppressed(), 100 - ledger::kAlarmBurst);
}

TEST(ForgeryUnderTheFirstRules, AlarmsAreRateLimitedByTheBlocksTimes) {
  SimCluster cluster({.rules = msp::kFirstRules});
  sim::Device plain = cluster.enroll("plain");
  const auto echo = [&] {
    const Bytes frame = plain.sign("true");
    cluster.broadcast(frame + altered(frame, "fake"));
    cluster.run_until_quiet();
  };
  for (int i = 0; i < 100; ++i) echo();
  EXPECT_THAT(cluster.alarms(), SizeIs(ledger::kAlarmBurst));
  cluster.run_for(61s);
  echo();
  EXPECT_EQ(cluster.alarms().back().suppressed(), 100 - ledger::kAlarmBurst);
}

TEST_F(ForgeryAtOnePeer, NextTrueFrameExposesAReplacedOneEvenAcrossARestart) {
  cluster.broadcast(altered(sealed.sign("true"), "fake"));
  cluster.run_until_quiet();
  EXPECT_THAT(cluster.readings("sealed"), ElementsAre(Seen{1, "fake", "recorded", 1}));
  EXPECT_THAT(cluster.alarms(), IsEmpty());
  // That causes a checkpoint.
  ASSERT_EQ(cluster.change([](msp::Config& next) { next.block_timeout = 6ms; }), "valid");
  cluster.kill("group1-peer1");
  cluster.start("group1-peer1");

  cluster.broadcast(sealed.sign("next"));
  cluster.run_until_quiet();
  EXPECT_THAT(cluster.readings("sealed", true),
              ElementsAre(Seen{1, "fake", "forged", 1}, Seen{2, "next", "recorded", 1}));
  EXPECT_THAT(alarms_in_short(), ElementsAre("forged 1"));
}

TEST_F(Forgery, VersionsHeardByDifferentPeersMeetWithoutWaitingForATakeover) {
  const SimCluster::Names peers = cluster.ranked_for(plain);
  const Bytes frame = plain.sign("true");
  cluster.broadcast(altered(frame, "fake"), {peers[0]});
  cluster.broadcast(frame, {peers[1], peers[2]});
  cluster.run_for(100ms);

  EXPECT_THAT(cluster.readings("plain", true),
              ElementsAre(Seen{1, "fake", "disputed", 1}, Seen{1, "true", "disputed", 2}));
  ASSERT_THAT(alarms_in_short(), ElementsAre("conflict 1"));
  EXPECT_EQ(cluster.alarms()[0].signers_size(), 3);
}

TEST_F(Forgery, ConflictAfterTheCommitRaisesAnAlarm) {
  const Bytes frame = plain.sign("true");
  cluster.broadcast(frame);
  cluster.run_until_quiet();
  cluster.broadcast(altered(frame, "fake"), {"group1-peer2"});
  cluster.run_until_quiet();
  EXPECT_THAT(alarms_in_short(), ElementsAre("conflict 1"));
}

TEST_F(Forgery, CloneWithTheSensorsSecretsIsDisputedThoughBothSealsMatch) {
  sim::Device clone = must(sim::Device::restore(sealed.state()));
  cluster.broadcast(sealed.sign("true") + clone.sign("fake"));
  cluster.broadcast(sealed.sign("next"));
  cluster.run_until_quiet();
  EXPECT_THAT(cluster.readings("sealed"), ElementsAre(Seen{2, "next"}));
  EXPECT_THAT(alarms_in_short(), ElementsAre("conflict 1"));
}

TEST_F(Forgery, NoAlarmWithoutEvidenceThatVerifiesAndIsEndorsed) {
  const Bytes frame = plain.sign("true");
  cluster.broadcast(frame + frame);
  cluster.run_until_quiet();
  Bytes wrong_key = altered(frame, "fake");
  wrong_key.back() ^= 1;
  cluster.submit(cluster.network().readings({wrong_key}));
  cluster.submit(cluster.network().readings({altered(frame, "fake")}, {"group1-peer1"}));
  cluster.submit(cluster.network().readings({frame}));
  EXPECT_THAT(cluster.alarms(), IsEmpty());
  EXPECT_THAT(cluster.readings("plain"), ElementsAre(Seen{1, "true"}));
}

}  // namespace
}  // namespace bbox::test
