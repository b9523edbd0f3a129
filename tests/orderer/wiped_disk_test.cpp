// hyperledger/fabric issue 3639
#include "ledger/store/keys.h"
#include "ledger/sync/restore.h"
#include "tests/support/fixtures.h"
#include "tests/support/sim_cluster.h"

namespace bbox::test {
namespace {

void wipe(SimCluster& cluster, const std::string& name) {
  cluster.kill(name);
  cluster.disk(name) = MemoryStore();
  cluster.start(name);
}

Result<ledger::Tip> import_ledger(SimCluster& cluster, const MemoryStore& from,
                                  const std::string& orderer) {
  return ledger::restore(*must(ledger::blocks_in(from)), cluster.disk(orderer),
                         cluster.network().genesis(), msp::Role::orderer, [](Height, Height) {});
}

TEST(WipedDisk, OrdererDoesNotVoteAwayABlockThatItHelpedToDecide) {
  SimCluster cluster;
  sim::Device boiler = cluster.enroll("boiler");
  SimCluster::Names others = cluster.orderers();
  const std::string leader = cluster.leader();
  std::erase(others, leader);
  cluster.kill(others[1]);
  cluster.broadcast(boiler.sign("decided by two"));
  cluster.run_until_quiet();

  cluster.kill(leader);
  wipe(cluster, others[0]);
  cluster.start(others[1]);
  cluster.broadcast(boiler.sign("next"));
  cluster.run_for(30s);
  EXPECT_EQ(cluster.leader(), "");
  EXPECT_THAT(error_of(cluster.orderer(others[0]).health()),
              HasSubstr("started with an empty data folder"));

  cluster.start(leader);
  cluster.run_until_quiet();
  cluster.run_for(1s);
  cluster.kill(leader);
  cluster.broadcast(boiler.sign("with its vote"));
  cluster.run_until_quiet();
  EXPECT_THAT(cluster.readings("boiler"), SizeIs(3));
}

TEST(WipedDisk, OrdererDoesNotLendADeposedLeaderAQuorum) {
  SimCluster cluster;
  sim::Device boiler = cluster.enroll("boiler");
  const std::string deposed = cluster.leader();
  // It goes on hearing acknowledgements, and so believing that it leads, by the test's doing.
  std::optional<pb::Message> acknowledgement;
  std::string follower = deposed == "orderer1" ? "orderer2" : "orderer1";
  cluster.tamper = [&](const std::string& from, const std::string& to, pb::Message& message) {
    if (from == follower && to == deposed && message.has_consensus()) acknowledgement = message;
    return true;
  };
  cluster.run_for(300ms);
  cluster.tamper = nullptr;
  cluster.isolate(deposed);
  cluster.broadcast(boiler.sign("in the new term"));
  while (cluster.readings("boiler").empty()) {
    cluster.inject(follower, deposed, must(acknowledgement));
    cluster.run_for(50ms);
  }
  ASSERT_TRUE(cluster.orderer(deposed).leads());

  SimCluster::Names rest = cluster.orderers();
  std::erase_if(rest, [&](const std::string& name) { return name == deposed || name == follower; });
  cluster.heal();
  cluster.kill(rest.front());
  for (const std::string& name : cluster.peers()) cluster.kill(name);
  wipe(cluster, follower);
  pb::Message rival;
  rival.mutable_submit()->set_transaction(cluster.network().enrolment("pump", device_for("pump")));
  cluster.inject("", deposed, rival);
  cluster.run_for(5s);
  EXPECT_EQ(cluster.orderer(deposed).chain().tip().height, Height{1});
}

TEST(WipedDisk, OnlyOrdererStartsNoSecondLedgerAndFetchesTheFirstFromAPeer) {
  SimCluster cluster({.orderers = 1});
  sim::Device boiler = cluster.enroll("boiler");
  const ledger::Tip before = cluster.tip();
  wipe(cluster, "orderer1");
  cluster.broadcast(boiler.sign("21.5"));
  cluster.run_until_quiet();
  EXPECT_EQ(cluster.chain("orderer1").hash_at(before.height), before.hash);
  EXPECT_THAT(cluster.readings("boiler"), SizeIs(1));
}

TEST(WipedDisk, OrderersThatFetchAnOldLedgerFromEachOtherBuildNothingOnIt) {
  for (uint64_t seed = 1; seed <= 6; ++seed) {
    SimCluster cluster({}, seed);
    sim::Device boiler = cluster.enroll("boiler");
    const SharedBytes first = must(cluster.chain("orderer1").bytes_at({1}));
    cluster.broadcast(boiler.sign("only the peers have this"));
    cluster.run_until_quiet();
    const ledger::Tip before = cluster.tip();
    for (const std::string& name : cluster.orderers()) cluster.kill(name);
    for (const std::string& name : cluster.orderers()) wipe(cluster, name);
    pb::Message old;
    old.mutable_deliver()->set_block(*first);
    cluster.inject("orderer2", "orderer1", old);

    cluster.broadcast(boiler.sign("next"));
    cluster.run_until_quiet();
    for (const std::string& name : cluster.orderers())
      EXPECT_EQ(cluster.chain(name).hash_at(before.height), before.hash) << name;
  }
}

// Every orderer loses its disk, and as few as will do are given a peer's ledger.
class TotalLoss : public ::testing::TestWithParam<msp::Consensus> {
 protected:
  static void recover(uint64_t seed, bool restored_first, Duration pause) {
    const bool pbft = GetParam() == msp::Consensus::pbft;
    SimCluster cluster({.orderers = pbft ? 4 : 3, .consensus = GetParam()}, seed);
    sim::Device boiler = cluster.enroll("boiler");
    ASSERT_EQ(cluster.change([](msp::Config& config) { config.block_timeout += 1ms; }), "valid");
    // More blocks than PBFT's watermarks are apart.
    for (int i = 0; i < 70; ++i) {
      cluster.broadcast(boiler.sign("before"));
      cluster.run_until_quiet();
    }

    SimCluster::Names orderers = cluster.orderers();
    std::ranges::rotate(orderers, orderers.begin() + static_cast<int>(seed % 3));
    for (const std::string& name : orderers) {
      cluster.kill(name);
      cluster.disk(name) = MemoryStore();
    }
    for (size_t i = 0; i < (pbft ? 2 : 1); ++i)
      must(import_ledger(cluster, cluster.disk("group1-peer1"), orderers[i]));
    if (!restored_first) std::ranges::reverse(orderers);
    cluster.broadcast(boiler.sign("meanwhile"));
    for (const std::string& name : orderers) {
      cluster.start(name);
      cluster.run_for(pause);
    }
    cluster.run_until_quiet();
    // The blocks from the archive are in no engine's log, for one that comes later either.
    cluster.tamper = [&](const std::string&, const std::string& to, pb::Message& message) {
      return to != orderers.back() || !message.has_deliver();
    };
    wipe(cluster, orderers.back());
    cluster.broadcast(boiler.sign("after"));
    cluster.run_for(5s);
    cluster.tamper = nullptr;
    cluster.run_until_quiet();
    EXPECT_THAT(cluster.readings("boiler"), SizeIs(72));
    for (const std::string& name : orderers) EXPECT_TRUE(cluster.running(name)) << name;
  }
};

TEST_P(TotalLoss, NetworkGoesOnInWhateverOrderTheOrderersStart) {
  for (uint64_t seed = 1; seed <= 3; ++seed) {
    for (const bool restored_first : {true, false}) {
      for (const Duration pause : {0s, 5s}) {
        SCOPED_TRACE(fmt::format("seed {}, {}, {} ns", seed, restored_first, pause.count()));
        recover(seed, restored_first, pause);
      }
    }
  }
}

INSTANTIATE_TEST_SUITE_P(WipedDisk, TotalLoss,
                         ::testing::Values(msp::Consensus::raft, msp::Consensus::pbft,
                                           msp::Consensus::etcd));

TEST(WipedDisk, EmptyOrderersElectNobodyByTheGenesisBlockWhileAnotherHasMore) {
  SimCluster cluster;
  cluster.enroll("boiler");
  cluster.run_until_quiet();
  cluster.tamper = [](const std::string&, const std::string&, pb::Message& message) {
    return !message.has_deliver();
  };
  for (const char* name : {"orderer1", "orderer2"}) cluster.kill(name);
  for (const char* name : {"orderer1", "orderer2"}) wipe(cluster, name);
  cluster.run_for(10s);
  EXPECT_EQ(cluster.leader(), "");
}

TEST(WipedDisk, OrdererBuildsNothingOnAnImportThatWasCutShort) {
  SimCluster cluster({.orderers = 1});
  sim::Device boiler = cluster.enroll("boiler");
  cluster.broadcast(boiler.sign("21.5"));
  cluster.run_until_quiet();
  const ledger::Tip before = cluster.tip();
  MemoryStore damaged = cluster.disk("group1-peer1");
  ledger::Batch loss;
  loss.erase(ledger::keys::block({2}));
  must(damaged.write(std::move(loss)));

  cluster.kill("orderer1");
  cluster.disk("orderer1") = MemoryStore();
  EXPECT_THAT(error_of(import_ledger(cluster, damaged, "orderer1")), HasSubstr("block 2"));
  cluster.start("orderer1");
  cluster.broadcast(boiler.sign("next"));
  cluster.run_until_quiet();
  EXPECT_EQ(cluster.chain("orderer1").hash_at(before.height), before.hash);
}

TEST(WipedDisk, PeerFetchesTheLedgerAgain) {
  SimCluster cluster;
  cluster.broadcast(cluster.enroll("boiler").sign("21.5"));
  cluster.run_until_quiet();
  wipe(cluster, "group1-peer1");
  cluster.run_until_quiet();
  EXPECT_THAT(readings_in(cluster.peer("group1-peer1").ledger(), "boiler"),
              ElementsAre(Seen{1, "21.5"}));
}

}  // namespace
}  // namespace bbox::test
