#include "peer/proposing/ranking.h"
#include "tests/support/fixtures.h"
#include "tests/support/sim_cluster.h"

namespace bbox::test {
namespace {

ledger::Transaction last_transaction(const SimCluster& cluster) {
  return must(must(cluster.ledger().chain().block_at(cluster.tip().height)).transactions.back());
}

TEST(Ranking, SpreadsSensorsEvenlyAndMovesOnlyThoseOfAPeerThatGoes) {
  const std::vector<NodeId> all{{4}, {5}, {6}};
  std::map<NodeId, int> load;
  Random random(1);
  for (int i = 0; i < 3'000; ++i) {
    const SensorId sensor = SensorId::read(random.bytes(SensorId::kSize));
    for (const NodeId id : all) {
      if (peer::rank_of(id, all, sensor) != 0) continue;
      ++load[id];
      EXPECT_EQ(peer::rank_of(id, std::span(all).first(2), sensor), 0);
    }
  }
  for (const NodeId id : all) EXPECT_NEAR(load[id], 1'000, 100);
}

TEST(Agreement, OnlyTheResponsiblePeerProposesWhatAllHeard) {
  SimCluster cluster;
  sim::Device boiler = cluster.enroll("boiler");
  cluster.broadcast(boiler.sign("21.5"));
  cluster.run_for(10s);

  EXPECT_EQ(cluster.tip().height, Height{2});
  EXPECT_EQ(last_transaction(cluster).readings().proposer,
            cluster.network().id(cluster.ranked_for(boiler).front()));
  EXPECT_THAT(cluster.readings("boiler"), ElementsAre(Seen{1, "21.5"}));
}

TEST(Agreement, WitnessesAreThePeersThatHeardIt) {
  SimCluster cluster;
  sim::Device boiler = cluster.enroll("boiler");
  const SimCluster::Names peers = cluster.peers();
  std::vector<Seen> expected;
  for (unsigned heard = 1; heard < 8; ++heard) {
    SimCluster::Names by;
    for (unsigned i = 0; i < 3; ++i) {
      if ((heard >> i & 1) != 0) by.push_back(peers[i]);
    }
    cluster.broadcast(boiler.sign("x"), by);
    expected.push_back({heard, "x", "recorded", static_cast<uint32_t>(by.size())});
  }
  cluster.run_until_quiet();
  EXPECT_EQ(cluster.readings("boiler", true), expected);
}

TEST(Agreement, SilentPeerDelaysARoundByDeltaAndNoMore) {
  SimCluster cluster;
  sim::Device boiler = cluster.enroll("boiler");
  cluster.isolate(cluster.ranked_for(boiler).back());
  cluster.broadcast(boiler.sign("21.5"));

  cluster.run_for(240ms);
  EXPECT_THAT(cluster.readings("boiler"), IsEmpty());
  cluster.run_for(80ms);
  EXPECT_THAT(cluster.readings("boiler"), ElementsAre(Seen{1, "21.5", "recorded", 2}));
}

TEST(Agreement, ReadingsWaitWhileThePolicyCannotBeMet) {
  SimCluster cluster;
  sim::Device boiler = cluster.enroll("boiler");
  cluster.kill("group1-peer2");
  cluster.kill("group1-peer3");
  cluster.broadcast(boiler.sign("21.5"));
  cluster.run_for(30s);
  EXPECT_THAT(cluster.readings("boiler"), IsEmpty());
  EXPECT_THAT(error_of(cluster.peer("group1-peer1").health()), HasSubstr("cannot meet the policy"));

  cluster.start("group1-peer3");
  cluster.run_until_quiet();
  EXPECT_THAT(cluster.readings("boiler"), ElementsAre(Seen{1, "21.5", "recorded", 1}));
}

TEST(Agreement, OutsidePeersEndorseWhereThePolicyNeedsThemAndAreNoWitnesses) {
  SimCluster cluster({.groups = 2,
                      .peers = 2,
                      .policy = "AND('own.peer', AtLeast(2, 'any.peer'))",
                      .own_signature_counts = false});
  cluster.broadcast(cluster.enroll("boiler").sign("21.5"));
  cluster.run_until_quiet();
  EXPECT_EQ(last_transaction(cluster).endorsements().size(), 4);
  EXPECT_THAT(cluster.readings("boiler"), ElementsAre(Seen{1, "21.5", "recorded", 2}));
}

TEST(Agreement, EndorserThatHasYetToSeeTheEnrolmentIsAskedAgain) {
  SimCluster cluster({.peers = 2});
  cluster.tamper = [](const std::string& /*from*/, const std::string& to, pb::Message& message) {
    return to != "group1-peer2" || !message.has_deliver();
  };
  cluster.broadcast(cluster.enroll("boiler").sign("21.5"));
  cluster.run_for(3s);
  EXPECT_THAT(cluster.readings("boiler"), IsEmpty());

  cluster.tamper = nullptr;
  cluster.run_until_quiet();
  // It heard the frame before it knew the sensor, and is a witness all the same.
  EXPECT_THAT(cluster.readings("boiler"), ElementsAre(Seen{1, "21.5", "recorded", 2}));
}

TEST(Agreement, EndorserRefusesWhatItCannotVerify) {
  SimCluster cluster({.groups = 2});
  sim::Device boiler = cluster.enroll("boiler");
  sim::Device foreign = cluster.enroll("foreign", 0, 10, "group2");
  const auto answer_to = [&](const Bytes& frame, const std::string& signer) {
    std::string answer;
    cluster.tamper = [&](const std::string& from, const std::string& /*to*/, pb::Message& message) {
      if (from == "group1-peer2" && message.has_endorse()) answer = "endorsed";
      if (from == "group1-peer2" && message.has_refuse())
        answer = ledger::name_of(message.refuse().reason());
      return true;
    };
    pb::Message message;
    message.mutable_propose()->set_transaction(cluster.network().readings({frame}, {signer}));
    cluster.inject("group1-peer1", "group1-peer2", message);
    cluster.run_for(10ms);
    cluster.tamper = nullptr;
    return answer;
  };
  const Bytes frame = boiler.sign("x");
  Bytes broken = frame;
  broken.back() ^= 1;

  EXPECT_EQ(answer_to(broken, "group1-peer1"), "wrong_chain");
  EXPECT_EQ(answer_to(foreign.sign("x"), "group1-peer1"), "wrong_group");
  EXPECT_EQ(answer_to(device_for("stranger").sign("x"), "group1-peer1"), "unknown_sensor");
  EXPECT_EQ(answer_to(frame, "group1-peer3"), "unauthorised");
  EXPECT_EQ(answer_to(frame, "group1-peer1"), "endorsed");

  const ledger::Sensor& enrolled = *must(cluster.ledger().registry().resolve("boiler"));
  ASSERT_EQ(cluster.submit(cluster.network().approved(revocation_of(enrolled), {"group1"})),
            "valid");
  EXPECT_EQ(answer_to(boiler.sign("y"), "group1-peer1"), "revoked");
}

TEST(Submission, IsRepeatedElsewhereWhenAnOrdererDropsIt) {
  SimCluster cluster;
  sim::Device boiler = cluster.enroll("boiler");
  cluster.tamper = [leader = cluster.leader()](const std::string& from, const std::string& to,
                                               pb::Message& message) {
    return !(to == leader && from.starts_with("group") && message.has_submit());
  };
  cluster.broadcast(boiler.sign("21.5"));
  cluster.run_until_quiet();
  EXPECT_THAT(cluster.readings("boiler", true), ElementsAre(Seen{1, "21.5"}));
}

TEST(Spool, KeepsReadingsThroughAnOutageOfAllOrderersAndAPowerCut) {
  SimCluster cluster;
  sim::Device boiler = cluster.enroll("boiler");
  const SimCluster::Names orderers = cluster.orderers();
  for (const std::string& name : orderers) cluster.crash(name);
  cluster.broadcast(boiler.sign("21.5"));
  cluster.run_for(50ms);
  for (const std::string& name : cluster.peers()) {
    cluster.kill(name);
    cluster.disk(name).cut_power();
    cluster.start(name);
  }
  for (const std::string& name : orderers) cluster.start(name);
  cluster.run_until_quiet();
  EXPECT_THAT(cluster.readings("boiler", true), ElementsAre(Seen{1, "21.5"}));
}

TEST(Agreement, EndorserCannotPadATransactionOrOrderItFirstToStallItsProposer) {
  SimCluster cluster;
  sim::Device boiler = cluster.enroll("boiler");
  const SimCluster::Names peers = cluster.ranked_for(boiler);
  std::optional<ledger::TransactionDraft> proposal;
  std::optional<Bytes> preempted;
  cluster.tamper = [&](const std::string& from, const std::string& to, pb::Message& message) {
    if (to == peers[1] && message.has_propose())
      proposal.emplace(must(ledger::Transaction::parse(message.propose().transaction())));
    if (from == peers[2] && message.has_endorse())
      message.mutable_endorse()->mutable_endorsement()->MergeFromString("\x7a\x80\x80\x40" +
                                                                        Bytes(1 << 20, 'x'));
    if (from != peers[1] || !message.has_endorse() || !proposal) return true;
    proposal->add(message.endorse().endorsement());
    preempted = proposal->bytes();
    return false;
  };
  for (size_t i = 0; i < 2 * peer::Peer::kPipelineDepth + 4; ++i) {
    cluster.broadcast(boiler.sign("x"), {peers[0]});
    ASSERT_TRUE(cluster.run_until([&] { return preempted.has_value(); }, 1s)) << i;
    const Bytes transaction = must(std::exchange(preempted, std::nullopt));
    if (i % 2 == 0) cluster.submit(transaction);
    cluster.run_until_quiet();
  }
}

TEST(Agreement, ReplayAtAPeerThatIsBehindCannotDisputeAConfirmedReading) {
  SimCluster cluster;
  sim::Device boiler = cluster.enroll("boiler", sensor::kSealed);
  cluster.isolate("group1-peer3");
  cluster.broadcast(boiler.sign("true"), {"group1-peer1"});
  cluster.broadcast(boiler.sign("next"), {"group1-peer1"});
  cluster.run_for(10s);

  // With the second key public, anyone can make this, seal and all.
  cluster.broadcast(device_for("group1boiler", 1'000, sensor::kSealed).sign("fake"),
                    {"group1-peer3"});
  cluster.heal();
  cluster.run_until_quiet();
  EXPECT_THAT(cluster.readings("boiler", true),
              ElementsAre(Seen{1, "true", "confirmed", 1}, Seen{1, "fake", "disputed", 1},
                          Seen{2, "next", "recorded", 1}));
}

}  // namespace
}  // namespace bbox::test
