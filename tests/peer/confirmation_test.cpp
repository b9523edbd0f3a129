// How many true readings end confirmed, with nobody attacking.
#include "tests/support/fixtures.h"
#include "tests/support/sim_cluster.h"

namespace bbox::test {
namespace {

class Confirmation : public ::testing::TestWithParam<int> {
 protected:
  void send(int frames, Duration pause, double loss = 0) {
    for (; frames > 0; --frames) {
      const Bytes frame = boiler.sign("true");
      for (const std::string& peer : cluster.peers()) {
        if (!cluster.random().chance(loss)) cluster.broadcast(frame, {peer});
      }
      cluster.run_for(pause);
    }
  }

  std::vector<uint32_t> unconfirmed() {
    cluster.run_until_quiet();
    std::vector<uint32_t> indexes;
    for (const Seen& seen : cluster.readings("boiler", true)) {
      if (seen.status != "confirmed") indexes.push_back(seen.index);
    }
    return indexes;
  }

  SimCluster cluster{{.commit_interval = Milliseconds(GetParam())}};
  sim::Device boiler = cluster.enroll("boiler", sensor::kSealed, 10'000);
};

TEST_P(Confirmation, WithNoLossAllButTheNewestAtAnyRateAndWithAnyOnePeerDown) {
  uint32_t sent = 0;
  const auto send_at_each_rate = [&] {
    for (const auto& [frames, pause] :
         {std::pair<int, Duration>{1'000, {}}, {1'000, 20us}, {200, 3ms}, {20, 300ms}, {3, 5s}}) {
      send(frames, pause);
      sent += static_cast<uint32_t>(frames);
    }
    EXPECT_THAT(unconfirmed(), ElementsAre(sent));
  };
  send_at_each_rate();
  for (const std::string& name : cluster.peers()) {
    cluster.kill(name);
    send_at_each_rate();
    cluster.start(name);
    cluster.run_until_quiet();
  }
  EXPECT_THAT(cluster.readings("boiler"), SizeIs(sent));
}

TEST_P(Confirmation, PeerThatDiesAndReturnsUnderLoadCostsOnlyThoseInFlight) {
  for (const std::string& name : cluster.peers()) {
    send(300, 5ms);
    cluster.crash(name);
    send(300, 5ms);
    cluster.start(name);
  }
  send(300, 5ms);
  // What is sent in 100 ms, and the batch that was gathering, at each return.
  const size_t gathering = GetParam() > 1 ? peer::Schedule::kWorthwhileBatch : 0;
  EXPECT_THAT(unconfirmed(), SizeIs(::testing::Le(1 + 3 * (20 + gathering))));
}

TEST_P(Confirmation, WaitsOutAnOutageOfTheOrderersAndARestartOfEveryPeer) {
  for (const std::string& name : cluster.orderers()) cluster.kill(name);
  send(100, 100ms);
  for (const std::string& name : cluster.peers()) {
    cluster.crash(name);
    cluster.start(name);
  }
  send(100, 100ms);
  for (const std::string& name : cluster.orderers()) cluster.start(name);
  EXPECT_THAT(unconfirmed(), ElementsAre(200));
}

TEST_P(Confirmation, WithThirtyPercentLossAndSlowOrderersClocksNineteenInTwentyAndNoneLate) {
  for (const std::string& name : cluster.orderers()) cluster.skew(name, -3s);
  send(1'000, 5s, 0.3);
  const size_t lacking = unconfirmed().size();
  const std::vector<Seen> readings = cluster.readings("boiler");
  EXPECT_GT(readings.size(), 950);
  EXPECT_LE(20 * lacking, readings.size());
  EXPECT_THAT(readings, Each(::testing::Field(&Seen::late, false)));
}

TEST_P(Confirmation, NoReadingIsLateForAClockThoughPeersTakeOverOutOfOrder) {
  for (const std::string& name : cluster.orderers()) cluster.skew(name, -3s);
  cluster.run_for(4s);
  send(500, 100ms, 0.3);
  cluster.run_until_quiet();
  EXPECT_THAT(cluster.readings("boiler", true),
              AllOf(SizeIs(::testing::Gt(470)), Each(::testing::Field(&Seen::late, false))));
}

INSTANTIATE_TEST_SUITE_P(CommitIntervalInMs, Confirmation, ::testing::Values(1, 500));

}  // namespace
}  // namespace bbox::test
