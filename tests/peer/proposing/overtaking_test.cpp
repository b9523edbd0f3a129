// A frame that a running peer holds must be committed before its sensor's floor passes it.
#include "core/random.h"
#include "tests/support/fixtures.h"
#include "tests/support/sim_cluster.h"

namespace bbox::test {
namespace {

// The least that an admin can set, which is about 4,000 of these frames.
class Overtaking : public ::testing::Test {
 protected:
  // Readings of 250 bytes that do not compress, spread over 10 ms.
  void send(int count, const SimCluster::Names& heard_by) {
    for (int i = 0; i < count; ++i, ++sent)
      cluster.broadcast(press.sign(random.bytes(250)), heard_by);
    cluster.run_for(10ms);
  }
  void delay_messages(Duration delay) {
    cluster.weather.least_delay = delay;
    cluster.weather.most_delay = delay + 1ms;
  }
  void expect_all_committed() {
    cluster.run_until_quiet(120s);
    EXPECT_GT(cluster.ledger().registry().at(0).floor, 4'000);
    EXPECT_EQ(cluster.readings("press").size(), sent);
  }

  SimCluster cluster{{.orderers = 1, .commit_interval = 500ms, .snapshot_bytes = 1 << 20}};
  sim::Device press = cluster.enroll("press", 0, 20'000);
  Random random{1};
  size_t sent = 0;
};

class OvertakingOverLinks : public Overtaking, public ::testing::WithParamInterface<int> {};

TEST_P(OvertakingOverLinks, FramesThatOnlyOnePeerHeardAreCommitted) {
  delay_messages(Milliseconds(GetParam()));
  for (int i = 0; i < 50; ++i) {
    send(280, cluster.peers());
    for (const std::string& peer : cluster.peers()) cluster.broadcast(press.sign("21.5"), {peer});
    sent += 3;
  }
  expect_all_committed();
}

INSTANTIATE_TEST_SUITE_P(Milliseconds, OvertakingOverLinks, ::testing::Values(1, 60));

TEST_F(Overtaking, ABurstDoesNotPassABacklog) {
  delay_messages(60ms);
  for (int i = 0; i < 120; ++i) send(100, cluster.peers());
  for (int i = 0; i < 5; ++i) send(1'000, cluster.peers());
  expect_all_committed();
}

TEST_F(Overtaking, FramesOfARoundThatIsRefusedAfterASnapshotGoAheadOfTheBacklog) {
  delay_messages(60ms);
  Bytes first;
  cluster.tamper = [&](const std::string&, const std::string&, pb::Message& message) {
    if (!message.has_endorse()) return true;
    if (first.empty()) first = message.endorse().id();
    if (message.endorse().id() != first) return true;
    message.mutable_refuse()->set_id(first);
    return cluster.ledger().snapshots().open() != Height();
  };
  for (int i = 0; i < 140; ++i) send(100, {cluster.ranked_for(press).front()});
  expect_all_committed();
}

TEST_F(Overtaking, FrameThatIsLostToTheFloorInTheSpoolIsCounted) {
  const std::string away = cluster.peers().back();
  cluster.isolate(away);
  send(1, {away});
  for (int i = 0; i < 100; ++i) send(100, {cluster.peers()[0], cluster.peers()[1]});
  cluster.run_for(60s);
  cluster.heal();
  cluster.run_until_quiet();
  EXPECT_EQ(cluster.readings("press").size(), sent - 1);
  EXPECT_EQ(cluster.peer(away).frames().at(static_cast<size_t>(peer::Verdict::below_floor)), 1);
}

}  // namespace
}  // namespace bbox::test
