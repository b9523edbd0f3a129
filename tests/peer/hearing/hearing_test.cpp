#include "core/crypto/sha256.h"
#include "tests/support/fixtures.h"
#include "tests/support/sim_cluster.h"

namespace bbox::test {
namespace {

class Hearing : public ::testing::Test {
 protected:
  explicit Hearing(uint32_t rules = msp::kNewestRules)
      : cluster({.orderers = 1, .groups = 2, .peers = 1, .rules = rules}) {}

  // What the peer makes of a datagram.
  std::string hear(const Bytes& datagram) {
    const peer::FrameCounts before = cluster.peer("group1-peer1").frames();
    cluster.broadcast(datagram);
    std::string verdicts;
    for (size_t i = 0; i < before.size(); ++i) {
      for (uint64_t n = before.at(i); n < cluster.peer("group1-peer1").frames().at(i); ++n) {
        verdicts += (verdicts.empty() ? "" : " ") + std::string(peer::kVerdictNames.at(i));
      }
    }
    return verdicts;
  }

  Bytes after_losing(int frames) {
    for (; frames > 0; --frames) boiler.sign("lost");
    return boiler.sign("heard");
  }

  static Bytes with(Bytes frame, size_t offset, char byte) {
    frame.at(offset) = byte;
    return frame;
  }

  SimCluster cluster;
  sim::Device boiler = cluster.enroll("boiler", 0, 50'000);
};

class HearingUnderFirstRules : public Hearing {
 protected:
  HearingUnderFirstRules() : Hearing(msp::kFirstRules) {}
};

TEST_F(Hearing, FramesThatHaveWaitedAreSyncedAtOnceAndABacklogOnlyOnce) {
  const Instant now = Instant() + 1'000h;
  std::vector<net::Datagram> backlog;
  while (backlog.size() < 20'000) backlog.push_back({boiler.sign("21.5"), {}, now - 500ms});
  const uint64_t before = cluster.disk("group1-peer1").syncs;
  must(const_cast<peer::Peer&>(cluster.peer("group1-peer1")).hear(backlog, now));
  EXPECT_EQ(cluster.disk("group1-peer1").syncs - before, 1);
}

TEST_F(Hearing, BadFramesAreCountedByReasonAndDropped) {
  const Bytes frame = boiler.sign("21.5");
  EXPECT_EQ(hear(""), "malformed");
  EXPECT_EQ(hear(frame.substr(0, frame.size() - 1)), "malformed");
  EXPECT_EQ(hear(with(frame, 0, 0x14)), "malformed");
  EXPECT_EQ(hear(with(frame, 0, 0x30)), "newer_version");
  EXPECT_EQ(hear(with(frame, 0, 0x11)), "wrong_flags");
  EXPECT_EQ(hear(device_for("stranger").sign("x")), "unknown_sensor");
  EXPECT_EQ(hear(cluster.enroll("pump", 0, 10, "group2").sign("x")), "wrong_group");
  EXPECT_EQ(hear(with(frame, sensor::kLengthOffset - 1, 0)), "index_out_of_range");
  EXPECT_EQ(hear(with(frame, sensor::kIndexOffset, 1)), "index_out_of_range");
  EXPECT_EQ(hear(with(frame, sensor::kLengthOffset - 1, 2)), "wrong_chain");
  EXPECT_EQ(hear(with(frame, sensor::kHeaderSize, '9')), "wrong_tag");
  cluster.run_for(2s);
  EXPECT_THAT(cluster.readings("boiler", true), IsEmpty());

  EXPECT_EQ(hear(frame), "accepted");
  cluster.run_until_quiet();
  EXPECT_THAT(cluster.readings("boiler"), ElementsAre(Seen{1, "21.5", "recorded", 1}));
}

TEST_F(Hearing, BadKeyedFramesAreCountedByReasonAndCostNoChainHashing) {
  sim::Device pump = cluster.enroll("pump", sensor::kKeyed, 50'000);
  skip(pump, 9'000);
  const Bytes bytes = pump.sign("21.5");
  const Frame frame(bytes);
  const Bytes sealed = make_frame(frame.sensor(), sensor::kSealed, frame.anchor(), frame.content());
  const Bytes for_boiler = make_frame(sensor_id_of(boiler.public_key()), sensor::kKeyed,
                                      frame.anchor(), frame.content());
  const uint64_t hashes = steps_descended();
  for (size_t offset = sensor::kKeyedHeaderSize; offset < bytes.size(); ++offset)
    EXPECT_EQ(hear(with(bytes, offset, static_cast<char>(bytes[offset] ^ 1))), "wrong_tag");
  EXPECT_EQ(hear(with(bytes, sensor::kLengthOffset - 1, 1)), "wrong_tag");
  EXPECT_EQ(hear(with(bytes, 0, 0x21)), "wrong_flags");
  EXPECT_EQ(hear(with(bytes, 0, 0x22)), "malformed");
  EXPECT_EQ(hear(with(bytes, sensor::kLengthOffset, 4) + Bytes(1'024, 'x')), "too_long");
  EXPECT_EQ(hear(for_boiler), "unexpectedly_keyed");
  EXPECT_EQ(steps_descended(), hashes);
  EXPECT_EQ(hear(sealed), "not_keyed");
  const ledger::Sensor& record = *cluster.ledger().registry().find(frame.sensor());
  EXPECT_EQ(cluster.peer("group1-peer1").newest_key(record).index, 0);

  const Bytes longest(sensor::kMaxKeyedPayloadSize, 'x');
  const Bytes more = pump.sign(longest);
  EXPECT_EQ(hear(bytes + boiler.sign("old kind") + more), "accepted accepted accepted");
  cluster.run_until_quiet();
  EXPECT_THAT(cluster.readings("pump"), ElementsAre(Seen{9'001, "21.5", "confirmed", 1},
                                                    Seen{9'002, longest, "recorded", 1}));
}

TEST_F(HearingUnderFirstRules, KeyedSensorNeedsTheUpgrade) {
  const sim::Device pump = device_for("pump", 10, sensor::kKeyed);
  EXPECT_THAT(cluster.submit(cluster.network().enrolment("pump", pump)),
              HasSubstr("a keyed sensor needs rules version 2"));
}

TEST_F(Hearing, FrameThatFailsToVerifyDoesNotAffectItsNeighbours) {
  const Bytes first = boiler.sign("1");
  const Bytes second = with(boiler.sign("2"), sensor::kHeaderSize, 'x');
  EXPECT_EQ(hear(first + second + device_for("stranger").sign("x") + boiler.sign("3") + "trailing"),
            "accepted accepted malformed unknown_sensor wrong_tag");
}

TEST_F(Hearing, RepeatIsDroppedBeforeAndAfterTheCommitAndAfterARestart) {
  const Bytes frame = boiler.sign("21.5");
  EXPECT_EQ(hear(frame + frame), "accepted replayed");
  cluster.run_until_quiet();
  EXPECT_EQ(hear(frame), "replayed");
  cluster.kill("group1-peer1");
  cluster.start("group1-peer1");
  EXPECT_EQ(hear(frame), "replayed");
}

TEST_F(Hearing, LostFramesDoNotStopTheNext) {
  EXPECT_EQ(hear(after_losing(1)), "accepted");
  EXPECT_EQ(hear(after_losing(9'999)), "accepted");
  cluster.run_until_quiet();
  EXPECT_THAT(cluster.readings("boiler"),
              ElementsAre(Seen{2, "heard", "recorded", 1}, Seen{10'002, "heard", "recorded", 1}));
}

TEST_F(Hearing, OvertakenFrameIsKeptAndWithinTheReorderWindowServed) {
  const Bytes outside = boiler.sign("outside");
  const Bytes inside = boiler.sign("inside");
  EXPECT_EQ(hear(after_losing(63)), "accepted");
  EXPECT_EQ(hear(outside + inside + outside), "late late replayed");
  cluster.run_until_quiet();
  EXPECT_THAT(cluster.readings("boiler", true), ElementsAre(Seen{1, "outside", "unproven", 1, true},
                                                            Seen{2, "inside", "recorded", 1, true},
                                                            Seen{66, "heard", "recorded", 1}));
}

TEST_F(Hearing, PeerKeepsNineVersionsOfAnIndexEvenAcrossARestart) {
  const Bytes frame = boiler.sign("true");
  for (int copy = 1; copy <= 9; ++copy) {
    EXPECT_EQ(hear(altered(frame, std::to_string(copy))), "accepted");
    if (copy == 4) cluster.run_until_quiet();
  }
  EXPECT_EQ(hear(frame), "too_many_versions");
  cluster.run_until_quiet();
  cluster.kill("group1-peer1");
  cluster.start("group1-peer1");
  EXPECT_EQ(hear(frame), "too_many_versions");
}

TEST_F(Hearing, FloodOfOldFramesWaitsItsTurnAndLosesNoneOfAnotherSensors) {
  sim::Device pump = cluster.enroll("pump");
  const Bytes delayed = pump.sign("delayed");
  skip(pump, 100);
  Bytes backlog;
  for (int i = 0; i < 20'000; ++i) backlog += boiler.sign("old");
  cluster.broadcast(after_losing(100) + pump.sign("new"));
  cluster.run_until_quiet();
  ASSERT_TRUE(cluster.run_until([&] { return cluster.readings("boiler").size() == 1; }));

  cluster.broadcast(backlog + delayed);
  const peer::Peer& peer = cluster.peer("group1-peer1");
  EXPECT_GT(peer.catching_up(), 19'000);
  ASSERT_TRUE(cluster.run_until([&] { return cluster.readings("pump", true).size() == 2; }));
  EXPECT_GT(peer.catching_up(), 15'000);
  ASSERT_TRUE(cluster.run_until([&] { return peer.catching_up() == 0 && cluster.quiet(); }));
  EXPECT_THAT(cluster.readings("boiler", true), SizeIs(20'001));
}

TEST_F(HearingUnderFirstRules, OvertakenFrameIsKeptAsLateWithinTheReorderWindow) {
  const Bytes outside = boiler.sign("outside");
  const Bytes inside = boiler.sign("inside");
  EXPECT_EQ(hear(after_losing(63)), "accepted");
  EXPECT_EQ(hear(outside), "too_old");
  EXPECT_EQ(hear(inside), "late");
  EXPECT_EQ(hear(altered(inside, "rival")), "replayed");
  cluster.run_until_quiet();
  EXPECT_THAT(cluster.readings("boiler", true), ElementsAre(Seen{2, "inside", "recorded", 1, true},
                                                            Seen{66, "heard", "recorded", 1}));
}

TEST_F(HearingUnderFirstRules, PeerKeepsTheFirstVersionAndOneMore) {
  const Bytes frame = boiler.sign("true");
  EXPECT_EQ(hear(frame), "accepted");
  cluster.run_until_quiet();
  EXPECT_EQ(hear(altered(frame, "a")), "accepted");
  EXPECT_EQ(hear(altered(frame, "b")), "too_many_versions");
}

}  // namespace
}  // namespace bbox::test
