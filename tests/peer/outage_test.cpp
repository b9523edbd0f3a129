#include "tests/support/fixtures.h"
#include "tests/support/sim_cluster.h"

namespace bbox::test {
namespace {

uint64_t counted(const SimCluster& cluster, const std::string& name, peer::Verdict verdict) {
  return cluster.peer(name).frames().at(static_cast<size_t>(verdict));
}

// Readings in blocks, with those that were refused as repeats.
uint64_t readings_ordered(const SimCluster& cluster) {
  uint64_t count = 0;
  for (Height height{1}; height <= cluster.tip().height; height = height.next()) {
    for (const auto& transaction : must(cluster.ledger().chain().block_at(height)).transactions)
      count += transaction->readings().readings.size();
  }
  return count;
}

void restart_peers(SimCluster& cluster) {
  for (const std::string& name : cluster.peers()) {
    cluster.kill(name);
    cluster.start(name);
  }
}

TEST(Failover, WithThirtyPercentLossAtEachPeerTheLedgerHasExactlyWhatWasHeard) {
  SimCluster cluster;
  std::vector<sim::Device> devices;
  devices.reserve(5);
  std::vector<std::vector<Seen>> expected(5);
  for (size_t i = 0; i < expected.size(); ++i) devices.push_back(cluster.enroll(std::to_string(i)));
  for (uint32_t index = 1; index <= 600; ++index) {
    for (size_t i = 0; i < devices.size(); ++i) {
      SimCluster::Names by = cluster.peers();
      std::erase_if(by, [&](const std::string& /*name*/) { return cluster.random().chance(0.3); });
      cluster.broadcast(devices[i].sign(std::to_string(index)), by);
      if (!by.empty())
        expected[i].push_back(
            {index, std::to_string(index), "recorded", static_cast<uint32_t>(by.size())});
    }
    cluster.run_for(5ms);
  }
  cluster.run_until_quiet();
  for (size_t i = 0; i < devices.size(); ++i)
    EXPECT_EQ(cluster.readings(std::to_string(i), true), expected[i]);
}

TEST(Failover, OthersTakeOverFromADeadPeerAtFullSpeed) {
  SimCluster cluster;
  sim::Device boiler = cluster.enroll("boiler");
  cluster.broadcast(boiler.sign("in flight"));
  cluster.run_for(9ms);
  cluster.kill(cluster.ranked_for(boiler).front());
  for (size_t sent = 2; sent < 10; ++sent) {
    cluster.broadcast(boiler.sign("x"));
    EXPECT_TRUE(cluster.run_until([&] { return cluster.readings("boiler").size() == sent; }, 30ms));
  }
}

TEST(Failover, PeerThatIsSilentOrProposesAndWithholdsDoesNotStopItsGroup) {
  for (const bool proposes : {false, true}) {
    SimCluster cluster;
    sim::Device boiler = cluster.enroll("boiler");
    cluster.tamper = [&, shirker = cluster.ranked_for(boiler).front()](
                         const std::string& from, const std::string& /*to*/, pb::Message& message) {
      return from != shirker || (proposes && message.has_propose());
    };
    cluster.broadcast(boiler.sign("21.5"));
    EXPECT_TRUE(cluster.run_until([&] { return !cluster.readings("boiler").empty(); }, 2s))
        << proposes;
  }
}

TEST(Failover, BackupsLeaveABacklogToThePeerThatIsWorkingThroughIt) {
  SimCluster cluster;
  sim::Device boiler = cluster.enroll("boiler", 0, 300'000);
  cluster.weather = {.least_delay = 100ms, .most_delay = 110ms};
  for (int i = 0; i < 250'000; ++i) cluster.broadcast(boiler.sign(""));
  cluster.run_until_quiet();
  EXPECT_EQ(must(cluster.ledger().registry().resolve("boiler"))->readings, 250'000);
  EXPECT_LT(readings_ordered(cluster), 400'000);
}

TEST(Outage, SpoolGrowsOnDiskRefusesNewFramesWhenFullAndDropsNoOldOne) {
  SimCluster cluster;
  sim::Device boiler = cluster.enroll("boiler", 0, 5'000);
  cluster.spool_limits = {.bytes = 200'000, .frames_in_memory = 100};
  restart_peers(cluster);
  const SimCluster::Names orderers = cluster.orderers();
  for (const std::string& name : orderers) cluster.kill(name);
  for (int i = 1; i <= 3'000; ++i) {
    const Bytes frame = boiler.sign(fmt::format("{:06}", i));
    cluster.broadcast(frame + frame);
    if (i % 10 == 0) cluster.run_for(1ms);
  }
  // A frame of 84 bytes counts as 100.
  EXPECT_EQ(cluster.peer("group1-peer1").spooled(), 2'000);
  EXPECT_EQ(cluster.peer("group1-peer1").spool().size_in_memory(), 100);
  EXPECT_THAT(error_of(cluster.peer("group1-peer1").health()), HasSubstr("the spool is full"));

  restart_peers(cluster);
  for (const std::string& name : orderers) cluster.start(name);
  cluster.run_until_quiet();
  const std::vector<Seen> seen = cluster.readings("boiler", true);
  ASSERT_THAT(seen, SizeIs(2'000));
  EXPECT_EQ(seen.back().payload, "002000");
  EXPECT_EQ(cluster.peer("group1-peer1").spool().bytes(), 0);

  cluster.broadcast(boiler.sign("afterwards"));
  cluster.run_until_quiet();
  EXPECT_EQ(cluster.readings("boiler").back(), (Seen{3'001, "afterwards"}));
}

class UnderEitherRules : public ::testing::TestWithParam<uint32_t> {
 protected:
  static bool proofs() { return GetParam() >= msp::kProofRules; }
};

INSTANTIATE_TEST_SUITE_P(Outage, UnderEitherRules,
                         ::testing::Values(msp::kFirstRules, msp::kProofRules));

TEST_P(UnderEitherRules, SensorThatReturnsAfterAMillionFramesLosesNoneThatFollowAndDelaysNoOther) {
  SimCluster cluster({.rules = GetParam()});
  sim::Device roamer = cluster.enroll("roamer", sensor::kSealed, 1'001'000);
  sim::Device boiler = cluster.enroll("boiler");
  skip(roamer, 1'000'000);
  for (size_t sent = 1; sent <= 100; ++sent) {
    cluster.broadcast(roamer.sign("back"),
                      sent % 2 == 0 ? cluster.peers() : SimCluster::Names{"group1-peer2"});
    cluster.broadcast(boiler.sign("x"));
    ASSERT_TRUE(cluster.run_until([&] { return cluster.readings("boiler").size() == sent; }, 40ms));
  }
  EXPECT_TRUE(cluster.run_until([&] { return cluster.readings("roamer").size() == 100; }, 3s));
  for (const Seen& seen : cluster.readings("roamer")) {
    // Two peers see the odd ones only in a proposal, after the next key.
    const bool objected = proofs() && seen.index % 2 == 1;
    EXPECT_EQ(seen.status, seen.index < 1'000'100 && !objected ? "confirmed" : "recorded");
    EXPECT_EQ(seen.witnesses, seen.index % 2 == 0 ? 3 : 1) << seen.index;
  }
}

TEST(Outage, FrameAfterALongGapOutlivesAPowerCutAtAnyStage) {
  sim::Device original = device_for("group1roamer", 600'001);
  skip(original, 600'000);
  const Bytes frame = original.sign("back");
  for (const Duration delay : {50ms, 160ms, 175ms}) {
    SimCluster cluster({.peers = 1});
    cluster.enroll("roamer", 0, 600'001);
    cluster.broadcast(frame);
    cluster.run_for(delay);
    cluster.kill("group1-peer1");
    cluster.disk("group1-peer1").cut_power();
    cluster.start("group1-peer1");
    EXPECT_TRUE(cluster.run_until([&] { return cluster.readings("roamer").size() == 1; }, 5s));
  }
}

TEST_P(UnderEitherRules, ListenerCannotFillAGapWhileTheFrameThatEndsItIsBeingVerified) {
  SimCluster cluster({.rules = GetParam()});
  sim::Device roamer = cluster.enroll("roamer", sensor::kSealed, 201'000);
  // It signs with keys that anyone who hears the sensor's return can derive.
  sim::Device listener = device_for("group1roamer", 201'000, sensor::kSealed);
  cluster.broadcast(roamer.sign("before"));
  cluster.run_for(201s);
  skip(roamer, 199'999);
  skip(listener, 1);
  Bytes frames = roamer.sign("back");
  frames += listener.sign("in order");
  skip(listener, 20'000);
  frames += listener.sign("in a candidate of its own");
  cluster.broadcast(frames);
  cluster.run_for(2s);
  EXPECT_THAT(cluster.readings("roamer"),
              ElementsAre(Seen{1, "before", "confirmed"}, Seen{200'001, "back"}));
  EXPECT_THAT(cluster.readings("roamer", true), SizeIs(proofs() ? 4 : 2));
}

TEST_P(UnderEitherRules, FloodCostsBoundedMemoryAndLedgerSpaceAndHonestFramesGoFirst) {
  SimCluster cluster({.peers = 1, .rules = GetParam()});
  sim::Device boiler = cluster.enroll("boiler", sensor::kSealed, 200'000);
  sim::Device roamer = cluster.enroll("roamer", sensor::kSealed, 200'000);
  sim::Attacker attacker(sim::Attack::flood, 500, 1);
  skip(roamer, 100'000);
  for (size_t sent = 1; sent <= 100; ++sent) {
    for (sim::Device* device : {&boiler, &roamer}) {
      const sim::Attacker::Relay relay = attacker.intercept(*device, "true");
      for (const Bytes& frame : relay.more) cluster.broadcast(frame);
      cluster.broadcast(relay.first);
    }
    ASSERT_TRUE(cluster.run_until([&] { return cluster.readings("boiler").size() == sent; }, 40ms));
    ASSERT_LE(cluster.peer("group1-peer1").catching_up(),
              2 * peer::GapVerifier::kCandidatesPerSensor + sent);
  }
  cluster.run_for(2s);
  EXPECT_EQ(cluster.peer("group1-peer1").catching_up(), 0);
  EXPECT_GT(counted(cluster, "group1-peer1", peer::Verdict::wrong_chain), 0);
  EXPECT_THAT(cluster.readings("roamer", true),
              AllOf(SizeIs(::testing::Ge(90)), Each(::testing::Field(&Seen::payload, "true"))));
  // A peer that abstains while it checks the forged gaps proposes the reading once more, to vouch.
  const size_t readings = 100 + cluster.readings("roamer").size();
  EXPECT_LE(readings_ordered(cluster), proofs() ? 2 * readings : readings);
  EXPECT_EQ(std::ranges::count(cluster.readings("boiler"), "confirmed", &Seen::status), 99);
}

}  // namespace
}  // namespace bbox::test
