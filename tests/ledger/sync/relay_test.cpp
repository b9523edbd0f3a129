// Blocks that reach a peer through another.
#include "tests/support/fixtures.h"
#include "tests/support/sim_cluster.h"

namespace bbox::test {
namespace {

std::string source_of(const SimCluster& cluster, const std::string& peer) {
  return cluster.config().node(must(cluster.peer(peer).source()))->name;
}

size_t served_by_orderers(const SimCluster& cluster) {
  return static_cast<size_t>(std::ranges::count_if(cluster.nodes(), [&](const std::string& name) {
    return cluster.role(name) == msp::Role::peer && cluster.running(name) &&
           source_of(cluster, name).starts_with("orderer");
  }));
}

class Relay : public ::testing::Test {
 protected:
  Relay() { cluster.run_for(1s); }

  // The relay of the last peer does this to each block that it passes on.
  void expect_to_be_left(const std::function<bool(Bytes&)>& abuse) {
    const std::string relay = source_of(cluster, "group1-peer5");
    ASSERT_THAT(relay, HasSubstr("peer"));
    cluster.tamper = [&](const std::string& from, const std::string&, pb::Message& message) {
      return from != relay || !message.has_deliver() ||
             abuse(*message.mutable_deliver()->mutable_block());
    };
    cluster.broadcast(boiler.sign("21.5"));
    cluster.run_until_quiet(2s);
    EXPECT_NE(source_of(cluster, "group1-peer5"), relay);
    EXPECT_THAT(readings_in(cluster.peer("group1-peer5").ledger(), "boiler"),
                ElementsAre(Seen{1, "21.5", "recorded", 5}));
  }

  SimCluster cluster{{.groups = 2, .peers = 5}};
  sim::Device boiler = cluster.enroll("boiler");
};

TEST_F(Relay, OrderersSendEachBlockToTwoPeersOfEachGroup) {
  int deliveries = 0;
  cluster.tamper = [&](const std::string& from, const std::string&, pb::Message& message) {
    deliveries += from.starts_with("orderer") && message.has_deliver() ? 1 : 0;
    return true;
  };
  cluster.broadcast(boiler.sign("21.5"));
  cluster.run_until_quiet();
  EXPECT_EQ(deliveries, 4);
  EXPECT_NE(source_of(cluster, "group1-peer4"), source_of(cluster, "group1-peer5"));
  EXPECT_FALSE(cluster.linked("group1-peer1", "group2-peer1"));
}

TEST_F(Relay, OneThatWithholdsIsLeft) {
  expect_to_be_left([](Bytes&) { return false; });
}

TEST_F(Relay, OneThatForgesABlockIsLeft) {
  expect_to_be_left([&](Bytes& block) {
    block = cluster.network().block(cluster.chain("group1-peer5").tip(),
                                    {cluster.network().enrolment("pump", device_for("pump"))},
                                    ledger::BlockType::data, "group1-peer1");
    return true;
  });
}

TEST_F(Relay, NextInLineStandsInForOneThatDiesUntilItHasCaughtUp) {
  cluster.kill("group1-peer1");
  cluster.broadcast(boiler.sign("21.5"));
  cluster.run_until_quiet(1s);
  EXPECT_THAT(source_of(cluster, "group1-peer3"), HasSubstr("orderer"));
  EXPECT_EQ(served_by_orderers(cluster), 4);

  cluster.start("group1-peer1");
  cluster.run_for(40s);
  EXPECT_THAT(source_of(cluster, "group1-peer3"), HasSubstr("peer"));
  EXPECT_EQ(served_by_orderers(cluster), 4);
}

TEST(RelayAtScale, AThousandPeersComeToAgreement) {
  constexpr int kGroups = 100;
  SimCluster cluster({.groups = kGroups, .peers = 10});
  std::vector<std::pair<std::string, sim::Device>> sensors;
  for (const char* group : {"group1", "group50", "group100"})
    sensors.emplace_back(group, cluster.enroll(std::string("in-") + group, 0, 10, group));
  cluster.run_for(300ms);
  EXPECT_EQ(served_by_orderers(cluster), 2 * kGroups);

  // With the leader gone, and a relay of every tenth group.
  cluster.kill(cluster.leader());
  for (int group = 10; group <= kGroups; group += 10)
    cluster.kill(fmt::format("group{}-peer1", group));
  for (auto& [group, device] : sensors)
    cluster.broadcast(device.sign("21.5"), cluster.peers(group));
  while (!cluster.quiet() && cluster.elapsed() < 1h + 30s) cluster.run_for(100ms);

  ASSERT_TRUE(cluster.quiet());
  EXPECT_EQ(cluster.ledger().readings(), sensors.size());
  EXPECT_EQ(cluster.audit("group77-peer10"), "no error");
}

}  // namespace
}  // namespace bbox::test
