// What a listener can and cannot do to a sealed sensor on a default cluster.
#include "ledger/blocks/handover.h"
#include "tests/support/fixtures.h"
#include "tests/support/sim_cluster.h"

namespace bbox::test {
namespace {

using Names = SimCluster::Names;
// How many versions there are of each payload and status, as in "true confirmed".
using Census = std::map<std::string, int>;

const Names peer3{"group1-peer3"};
const Names peers1_and_2{"group1-peer1", "group1-peer2"};

class Listener : public ::testing::Test {
 protected:
  explicit Listener(const Shape& shape = {}) : cluster(shape) {}

  void enroll() {
    ASSERT_EQ(cluster.submit(cluster.network().enrolment("boiler", boiler)), "valid");
  }

  // Gives the last frame.
  Bytes send(int frames, const Names& heard_by, Duration pause = 20ms) {
    Bytes frame;
    for (; frames > 0; --frames) {
      cluster.broadcast(frame = boiler.sign("true"), heard_by);
      cluster.run_for(pause);
    }
    return frame;
  }
  Bytes send(int frames) { return send(frames, cluster.peers()); }

  static Bytes fakes(const Bytes& overheard, uint32_t first, uint32_t last) {
    Bytes frames;
    for (uint32_t index = first; index <= last; ++index)
      frames += sim::forged(overheard, index, "fake");
    return frames;
  }

  Census census() {
    cluster.run_for(1s);
    cluster.run_until_quiet();
    Census counts;
    for (const Seen& seen : cluster.readings("boiler", true))
      ++counts[seen.payload + " " + seen.status];
    return counts;
  }

  void TearDown() override { EXPECT_EQ(cluster.audit(), "no error"); }

  SimCluster cluster;
  sim::Device boiler = device_for("boiler", 2'000, sensor::kSealed);
};

class ListenerToTwoGroups : public Listener {
 protected:
  ListenerToTwoGroups() : Listener({.groups = 2}) {}

  void transfer(const std::optional<Anchor>& handed) {
    const ledger::Sensor& record = *must(cluster.ledger().registry().resolve("boiler"));
    pb::Payload payload = transfer_of(record, "group2");
    pb::HandedState state;
    pb::HandedState::Chain& chain = *state.add_chains();
    chain.set_sensor(record.id().copy());
    chain.set_newest_index(handed.value_or(record.newest).index);
    chain.set_newest_key(handed.value_or(record.newest).key.copy());
    must(ledger::seal_handover(state, cluster.config(), *cluster.config().group("group2"),
                               *payload.mutable_sensors()));
    ASSERT_EQ(cluster.submit(cluster.network().approved(payload, {"group1", "group2"})), "valid");
  }
};

class ListenerWhenAllMustSign : public Listener {
 protected:
  ListenerWhenAllMustSign() : Listener({.policy = "AtLeast(3, 'own.peer')"}) {}
};

TEST_F(Listener, CannotDisputeACommittedReadingAtAPeerThatMissedTheNextFrame) {
  enroll();
  send(2, cluster.peers(), 3s);
  const Bytes third = send(1, peers1_and_2, {});
  cluster.broadcast(fakes(third, 2, 2), peer3);
  EXPECT_EQ(census(), (Census{{"true confirmed", 2}, {"true recorded", 1}, {"fake disputed", 1}}));
  EXPECT_THAT(cluster.alarms(), SizeIs(1));
}

TEST_F(Listener, FillsASkippedGapAtOnePeerAndHasNoneConfirmed) {
  enroll();
  send(5);
  skip(boiler, 35);
  cluster.broadcast(fakes(send(1, peers1_and_2, {}), 6, 40), peer3);
  cluster.run_for(5s);
  send(1);
  EXPECT_EQ(census(), (Census{{"true confirmed", 6}, {"true recorded", 1}, {"fake recorded", 35}}));
}

TEST_F(Listener, ThatKeepsTheNextFrameFromEveryPeerHasTheWholeGapConfirmed) {
  enroll();
  send(5);
  skip(boiler, 35);
  const Bytes jammed = send(1, {});
  cluster.broadcast(fakes(jammed, 6, 40) + jammed);
  EXPECT_EQ(census(),
            (Census{{"true confirmed", 5}, {"true recorded", 1}, {"fake confirmed", 35}}));
}

TEST_F(Listener, OutranksAReadingThatMostOfTheGroupMissedAndRaisesAnAlarm) {
  enroll();
  send(1, peer3, {});
  const Bytes next = boiler.sign("true");
  cluster.broadcast(fakes(next, 1, 1), peers1_and_2);
  cluster.broadcast(next);
  EXPECT_EQ(census(), (Census{{"true disputed", 1}, {"true recorded", 1}, {"fake recorded", 1}}));
  EXPECT_THAT(cluster.alarms(), SizeIs(1));
}

TEST_F(Listener, GainsNothingFromFramesThatWereHeardBeforeTheEnrolment) {
  const Bytes last = send(50);
  enroll();
  cluster.broadcast(fakes(last, 1, 49));
  send(1);
  EXPECT_EQ(census(),
            (Census{{"true confirmed", 50}, {"true recorded", 1}, {"fake disputed", 49}}));
}

TEST_F(Listener, GainsNoConfirmationFromARestartBeforeTheEnrolment) {
  const Bytes last = send(50);
  for (const std::string& name : cluster.peers()) {
    cluster.crash(name);
    cluster.start(name);
  }
  enroll();
  cluster.broadcast(fakes(last, 1, 46));
  send(1);
  const Census counts = census();
  EXPECT_EQ(counts.at("fake recorded"), 46);
}

TEST_F(Listener, ConfirmsWhatNoPeerHeardBeforeTheEnrolment) {
  const Bytes last = send(50, {});
  enroll();
  cluster.broadcast(fakes(last, 1, 49) + last);
  EXPECT_EQ(census(), (Census{{"true recorded", 1}, {"fake confirmed", 49}}));
}

TEST_F(Listener, CannotReachBelowTheFirstIndex) {
  const Bytes last = send(50, {});
  pb::Payload payload = enrolment_payload("boiler", boiler, "group1");
  payload.mutable_sensors()->mutable_enrol()->mutable_sensors(0)->set_first_index(51);
  ASSERT_EQ(cluster.submit(cluster.network().approved(payload, {"group1"})), "valid");
  cluster.broadcast(fakes(last, 1, 49));
  send(2);
  EXPECT_EQ(census(), (Census{{"true confirmed", 1}, {"true recorded", 1}}));
}

TEST_F(ListenerToTwoGroups, GainsNothingFromFramesThatTheReceivingGroupHeardBeforeATransfer) {
  enroll();
  const Bytes last = send(50, cluster.peers("group2"));
  transfer(std::nullopt);
  cluster.broadcast(fakes(last, 1, 49), cluster.peers("group2"));
  send(1, cluster.peers("group2"));
  EXPECT_EQ(census(),
            (Census{{"true confirmed", 50}, {"true recorded", 1}, {"fake disputed", 49}}));
}

TEST_F(ListenerToTwoGroups, HasNoFakeConfirmedBelowTheKeyThatATransferHandsOver) {
  enroll();
  const Bytes last = send(50, {});
  transfer(Frame(last).anchor());
  cluster.run_for(100ms);
  for (const std::string& name : cluster.peers("group2")) {
    cluster.crash(name);
    cluster.start(name);
  }
  cluster.run_for(2s);
  cluster.broadcast(fakes(last, 1, 49) + last, cluster.peers("group2"));
  EXPECT_EQ(census(), (Census{{"true recorded", 1}, {"fake recorded", 49}}));
}

TEST_F(ListenerWhenAllMustSign, GainsNothingFromAPeerThatRestartsBehindWithASlowClock) {
  enroll();
  cluster.run_for(1s);
  const MemoryStore backup = cluster.disk("group1-peer3");
  send(200);
  skip(boiler, 100);
  const Bytes last = send(1);
  cluster.run_until_quiet();

  cluster.kill("group1-peer3");
  cluster.disk("group1-peer3") = backup;
  cluster.skew("group1-peer3", -1h);
  cluster.start("group1-peer3");
  cluster.broadcast(fakes(last, 1, 300), peer3);
  EXPECT_EQ(census(), (Census{{"true confirmed", 200},
                              {"true recorded", 1},
                              {"fake disputed", 200},
                              {"fake recorded", 100}}));
}

TEST_F(Listener, FloodOfForgedGapsDoesNotHideTheFrameThatFollowsAPowerCut) {
  enroll();
  send(5);
  skip(boiler, 64);
  const Bytes frame = boiler.sign("true");
  const auto flood = [&] {
    Bytes junk;
    for (int candidate = 0; candidate < 40; ++candidate) {
      const Anchor top{1'999, ChainKey::read(cluster.random().bytes(ChainKey::kSize))};
      for (const Anchor& next : {top.at(1'998), top})
        junk += sim::frame_below(next, Frame(frame).sensor(), sensor::kSealed, "junk");
    }
    return junk;
  };
  cluster.broadcast(flood() + frame + flood());
  cluster.run_for(1s);
  cluster.broadcast(fakes(frame, 6, 69));
  EXPECT_EQ(census(), (Census{{"true confirmed", 5}, {"true recorded", 1}, {"fake recorded", 64}}));
}

TEST_F(Listener, PeerThatRefusesAProposalAtFirstStillGetsToObject) {
  enroll();
  skip(boiler, 1);
  const Bytes frame = boiler.sign("true");
  const Names ranked = cluster.ranked_for(boiler);
  int refusals = 0;
  cluster.tamper = [&](const std::string& from, const std::string& /*to*/, pb::Message& message) {
    if (from == ranked[2] && message.has_endorse() && ++refusals == 1) {
      const Bytes id = message.endorse().id();
      message.mutable_refuse()->set_id(id);
    }
    return true;
  };
  cluster.broadcast(frame, {ranked[2]});
  cluster.broadcast(fakes(frame, 1, 1), {ranked[0], ranked[1]});
  EXPECT_EQ(census(), (Census{{"true recorded", 1}, {"fake recorded", 1}}));
  cluster.tamper = nullptr;
}

TEST_F(Listener, AlteredCopiesCannotFillASpoolThatHasSpilledToDisk) {
  cluster.spool_limits = {.bytes = 100'000, .frames_in_memory = 10};
  enroll();
  for (const std::string& name : cluster.nodes()) cluster.kill(name);
  for (const std::string& name : cluster.peers()) cluster.start(name);
  const Bytes frame = send(20);
  for (int copy = 0; copy < 2'000; ++copy) cluster.broadcast(altered(frame, std::to_string(copy)));
  send(100);
  for (const std::string& name : cluster.orderers()) cluster.start(name);
  cluster.run_until_quiet();
  EXPECT_THAT(cluster.readings("boiler"), SizeIs(120));
  EXPECT_THAT(cluster.readings("boiler", true), SizeIs(120 + 8));
}

TEST_F(Listener, BridgeThatDeliversItsBufferAfterANewerFrameLosesNone) {
  enroll();
  Bytes buffer;
  for (int i = 0; i < 300; ++i) buffer += boiler.sign("buffered");
  send(1);
  cluster.broadcast(buffer, peer3);
  EXPECT_EQ(census(),
            (Census{{"buffered unproven", 236}, {"buffered recorded", 64}, {"true recorded", 1}}));
}

TEST_F(Listener, DelayedTrueFrameIsKeptBesideTheFakeThatFilledItsGap) {
  enroll();
  const Bytes delayed = boiler.sign("delayed");
  cluster.broadcast(fakes(send(1), 1, 1));
  cluster.run_until_quiet();
  cluster.broadcast(delayed);
  EXPECT_EQ(census(),
            (Census{{"delayed disputed", 1}, {"fake disputed", 1}, {"true recorded", 1}}));
  EXPECT_THAT(cluster.alarms(), SizeIs(1));
}

TEST_F(Listener, TrueFrameIsConfirmedAfterEightAlteredCopies) {
  enroll();
  const Bytes frame = boiler.sign("true");
  for (int copy = 1; copy <= 8; ++copy) {
    cluster.broadcast(altered(frame, std::to_string(copy)));
    cluster.run_for(100ms);
  }
  cluster.broadcast(frame);
  send(1);
  const Census counts = census();
  EXPECT_EQ(counts.at("true confirmed"), 1);
  EXPECT_EQ(counts.at("8 forged"), 1);
}

TEST_F(Listener, CloneThatRunsAheadIsConfirmedAndTheSensorsReadingsAreKeptWithAlarms) {
  enroll();
  sim::Device clone = must(sim::Device::restore(boiler.state()));
  cluster.broadcast(clone.sign("clone"));
  for (int i = 0; i < 10; ++i) {
    cluster.broadcast(clone.sign("clone"));
    send(1);
  }
  EXPECT_EQ(census(),
            (Census{{"clone confirmed", 10}, {"clone recorded", 1}, {"true disputed", 10}}));
  EXPECT_THAT(cluster.alarms(), SizeIs(10));
}

TEST_F(Listener, SensorRestoredFromABackupHasItsReadingsKeptWithAlarms) {
  enroll();
  sim::Device restored = must(sim::Device::restore(boiler.state()));
  send(100);
  for (int i = 0; i < 10; ++i) cluster.broadcast(restored.sign("again"));
  EXPECT_EQ(census(),
            (Census{{"true confirmed", 99}, {"true recorded", 1}, {"again disputed", 10}}));
  EXPECT_THAT(cluster.alarms(), SizeIs(10));
}

}  // namespace
}  // namespace bbox::test
