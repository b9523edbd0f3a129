// Signatures follow time and not readings.
#include "tests/support/fixtures.h"
#include "tests/support/sim_cluster.h"

namespace bbox::test {
namespace {

class CommitInterval : public ::testing::Test {
 protected:
  explicit CommitInterval(uint32_t rules = msp::kNewestRules)
      : cluster(
            {.orderers = 1, .rules = rules, .commit_interval = msp::Group::kUsualCommitInterval}) {
    for (int i = 0; i < 12; ++i)
      fleet.push_back(cluster.enroll(std::to_string(i), sensor::kSealed, 10'000));
  }

  struct Cost {
    size_t transactions = 0;
    // With repeats.
    size_t readings = 0;
    std::set<NodeId> proposers;
    Duration longest_wait{};
  };

  // The sensors take turns.
  Cost send(int frames, Duration pause, double loss = 0) {
    Height height = cluster.tip().height;
    const uint64_t before = cluster.ledger().readings();
    uint64_t heard = 0;
    for (int i = 0; i < frames; ++i) {
      SimCluster::Names peers = cluster.peers();
      std::erase_if(peers, [&](const auto& name) {
        return !cluster.running(name) ||
               ((deaf.empty() || name == deaf) && cluster.random().chance(loss));
      });
      cluster.broadcast(fleet[static_cast<size_t>(i) % fleet.size()].sign("21.5"), peers);
      heard += peers.empty() ? 0 : 1;
      cluster.run_for(pause);
    }
    cluster.run_until_quiet();
    EXPECT_EQ(cluster.ledger().readings() - before, heard);

    Cost cost;
    while (height < cluster.tip().height) {
      const ledger::Block block = must(cluster.ledger().chain().block_at(height = height.next()));
      for (const auto& transaction : block.transactions) {
        ++cost.transactions;
        cost.proposers.insert(transaction->readings().proposer);
        for (const ledger::Reading& reading : transaction->readings().readings) {
          ++cost.readings;
          cost.longest_wait =
              std::max<Duration>(cost.longest_wait, block.header.time - reading.received);
        }
      }
    }
    return cost;
  }

  SimCluster cluster;
  std::vector<sim::Device> fleet;
  // If set, only this peer loses frames.
  std::string deaf;
};

class CommitIntervalUnderFirstRules : public CommitInterval {
 protected:
  CommitIntervalUnderFirstRules() : CommitInterval(msp::kFirstRules) {}
};

TEST_F(CommitInterval, AtAHundredASecondOnePeerProposesTwiceASecond) {
  const Cost cost = send(1'000, 10ms);
  EXPECT_LE(cost.transactions, 20);
  EXPECT_EQ(cost.readings, 1'000);
  EXPECT_THAT(cost.proposers, SizeIs(1));
  EXPECT_LE(cost.longest_wait, 520ms);
}

TEST_F(CommitInterval, BatchThatIsWorthItsSignaturesDoesNotWait) {
  const Cost cost = send(64 * 20, 1ms);
  EXPECT_EQ(cost.transactions, 20);
  EXPECT_LE(cost.longest_wait, 80ms);
}

TEST_F(CommitInterval, UnderHeavyLoadThePeersShareTheSensorsAndRepeatNothing) {
  const Cost cost = send(20'000, 20us);
  EXPECT_THAT(cost.proposers, SizeIs(3));
  EXPECT_EQ(cost.readings, 20'000);
}

TEST_F(CommitInterval, PeersThatDifferOnWhetherTheLoadIsHeavyRepeatLittle) {
  deaf = cluster.ranked_for(fleet[0]).front();
  EXPECT_LE(send(18'000, 55us, 0.2).readings, 18'000 * 21 / 20);
}

TEST_F(CommitInterval, WhatTheFirstPeerMissesIsTakenOverInBatchesToo) {
  const Cost cost = send(1'000, 10ms, 0.3);
  EXPECT_LE(cost.transactions, 80);
  EXPECT_LE(cost.longest_wait, 3s);
}

TEST_F(CommitInterval, TakeoverFromAPeerThatHangsCountsFromTheEndOfTheWait) {
  const SimCluster::Names ranked = cluster.ranked_for(fleet[0]);
  cluster.freeze(ranked[0], 10s);
  cluster.broadcast(fleet[0].sign("21.5"));
  cluster.run_for(990ms);
  EXPECT_THAT(cluster.readings("0"), IsEmpty());
  // And the agreement time, since the peer that hangs does not answer.
  EXPECT_TRUE(cluster.run_until([&] { return !cluster.readings("0").empty(); }, 300ms));
}

TEST_F(CommitInterval, GroupCanTurnTheWaitOffOrLengthenIt) {
  const auto set = [&](Milliseconds interval) {
    ASSERT_EQ(
        cluster.change([&](msp::Config& config) { config.groups[0].commit_interval = interval; },
                       {"group1"}),
        "valid");
  };
  set(1ms);
  EXPECT_LE(send(10, 100ms).longest_wait, 20ms);
  set(30s);
  cluster.on_step = [&](const std::string& name) {
    ASSERT_EQ(error_of(cluster.health(name)), "no error");
  };
  EXPECT_EQ(send(25, 1s).transactions, 1);
}

TEST_F(CommitIntervalUnderFirstRules, NothingWaitsUntilTheUpgradeBringsTheDefault) {
  EXPECT_LE(send(10, 100ms).longest_wait, 20ms);
  msp::Config longer = cluster.config();
  longer.groups[0].commit_interval = 1s;
  EXPECT_THAT(error_of(longer.validate()), HasSubstr("commit_interval needs rules version 2"));
  ASSERT_EQ(cluster.change([](msp::Config& config) { config.rules = msp::kNewestRules; }), "valid");
  EXPECT_EQ(send(4, 100ms).transactions, 1);
}

}  // namespace
}  // namespace bbox::test
