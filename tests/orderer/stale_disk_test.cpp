// Orderers whose disks have lost blocks that other nodes still have.
#include "ledger/sync/restore.h"
#include "tests/support/engine_test.h"

namespace bbox::test {
namespace {

using StaleDisk = EngineTest;

TEST_P(StaleDisk, OrderersRestoredFromASnapshotFetchTheRestFromThePeers) {
  commit(2);
  const Snapshot snapshot = take_snapshot();
  commit(5);
  const ledger::Tip before = cluster.tip();
  restore(snapshot);
  cluster.broadcast(boiler.sign("next"));
  start(orderers);
  cluster.run_until_quiet();
  EXPECT_EQ(cluster.chain("orderer1").hash_at(before.height), before.hash);
  EXPECT_THAT(cluster.readings("boiler"), SizeIs(8));
  expect_every_vote_to_count();
}

TEST_P(StaleDisk, RestoredOrderersWaitForAPeerThatLinksLaterThanOneThatIsBehind) {
  const Snapshot snapshot = take_snapshot();
  const MemoryStore old_peer = cluster.disk(peers[0]);
  commit(3);
  const ledger::Tip before = cluster.tip();
  kill(peers);
  restore(snapshot);
  for (const std::string& name : {peers[0], peers[1]}) cluster.replace_disk(name, old_peer);
  start(orderers);
  start({peers[0], peers[1]});
  cluster.broadcast(boiler.sign("next"));
  cluster.run_for(1500ms);
  start(peers);
  cluster.run_until_quiet();
  EXPECT_EQ(cluster.chain("orderer1").hash_at(before.height), before.hash);
}

TEST_P(StaleDisk, WipedOrderersFetchTheLedgerFromRunningPeers) {
  commit(3);
  const ledger::Tip before = cluster.tip();
  restore({});
  cluster.broadcast(boiler.sign("next"));
  start(orderers);
  cluster.run_until_quiet();
  EXPECT_EQ(cluster.chain("orderer1").hash_at(before.height), before.hash);
  expect_every_vote_to_count();
}

TEST_P(StaleDisk, WipedOrderersFoundNothingWhileThePeersAreDown) {
  commit(3);
  kill(peers);
  restore({});
  start(orderers);
  EXPECT_EQ(cluster.submit(cluster.network().enrolment("pump", device_for("pump"))), "no answer");
  for (const std::string& name : orderers) {
    EXPECT_EQ(cluster.chain(name).tip().height, Height{0});
    EXPECT_THAT(error_of(cluster.health(name)),
                AllOf(HasSubstr("start group1-peer1, "), HasSubstr("bbox ledger resume")));
  }
  start(peers);
  commit(1);
  EXPECT_THAT(cluster.readings("boiler"), SizeIs(4));
}

TEST_P(StaleDisk, OrdererRemembersWhatItLacksUntilTheOperatorGivesThatUp) {
  const Snapshot snapshot = take_snapshot();
  const MemoryStore old_peer = cluster.disk(peers[0]);
  commit(3);
  restore(snapshot);
  cluster.tamper = [](auto&, auto&, const pb::Message& message) { return !message.has_deliver(); };
  start(orderers);
  cluster.run_for(2s);
  cluster.tamper = nullptr;
  for (const std::string& name : peers) cluster.replace_disk(name, old_peer);
  kill(orderers);
  start(cluster.nodes());
  cluster.broadcast(boiler.sign("next"));
  cluster.run_for(20s);
  EXPECT_EQ(cluster.tip().height, Height{1});
  for (const std::string& name : orderers) {
    EXPECT_THAT(error_of(cluster.health(name)),
                AllOf(HasSubstr("has shown block 4"), HasSubstr("bbox ledger resume")));
    cluster.resume(name);
  }
  start(orderers);
  cluster.run_until_quiet();
  EXPECT_THAT(cluster.readings("boiler"), SizeIs(1));
}

TEST_P(StaleDisk, SurvivorVotesAgainAfterTheOthersAreWipedAndImportAnArchive) {
  commit(20);
  const MemoryStore archive = cluster.disk(peers[0]);
  for (const std::string& name : std::span(orderers).subspan(1)) {
    cluster.replace_disk(name);
    must(ledger::restore(*must(ledger::blocks_in(archive)), cluster.disk(name),
                         cluster.network().genesis(), msp::Role::orderer, nullptr));
  }
  cluster.isolate(orderers[0]);
  start(orderers);
  cluster.run_for(5s);
  cluster.heal();
  commit(2);

  size_t messages = 0;
  cluster.tamper = [&](auto&, auto&, const pb::Message& message) {
    messages += message.has_consensus() ? 1 : 0;
    return true;
  };
  cluster.run_for(1s);
  EXPECT_LT(messages, 200);
  expect_every_vote_to_count();
}

TEST_P(StaleDisk, PeerThatClaimsBlocksWhichItCannotProveStopsNothing) {
  cluster.tamper = [&](const std::string& from, auto&, pb::Message& message) {
    if (from != peers[0] || !message.has_beacon()) return true;
    message.mutable_beacon()->set_height(1'000'000);
    return true;
  };
  kill(orderers);
  start(orderers);
  commit(5);
  EXPECT_TRUE(cluster.run_until([&] { return all_healthy(); }));
}

INSTANTIATE_TEST_SUITE_P(Engines, StaleDisk, every_engine());

TEST(StaleRaftDisk, OneOldCopyAndOneOrdererThatWasBehindCutNothingBesideThePeersBlocks) {
  SimCluster cluster;
  sim::Device boiler = cluster.enroll("boiler");
  cluster.kill("orderer3");
  const MemoryStore copy = cluster.disk("orderer2");
  cluster.broadcast(boiler.sign("decided by two"));
  cluster.run_until_quiet();
  const ledger::Tip before = cluster.tip();

  cluster.kill("orderer1");
  cluster.replace_disk("orderer2", copy);
  for (const char* name : {"orderer2", "orderer3"}) cluster.start(name);
  cluster.broadcast(boiler.sign("next"));
  cluster.run_until_quiet();
  EXPECT_EQ(cluster.chain("orderer3").hash_at(before.height), before.hash);
  cluster.start("orderer1");
  cluster.kill("orderer2");
  cluster.broadcast(boiler.sign("with the vote of the one that kept its disk"));
  cluster.run_until_quiet();
}

TEST(StaleRaftDisk, FollowerThatWasShownALaterBlockHelpsWithNoRivalAndReportsOne) {
  SimCluster cluster;
  std::map<std::string, MemoryStore> copies;
  for (const std::string& name : cluster.nodes()) copies[name] = cluster.disk(name);
  cluster.enroll("boiler");
  pb::Message shown;
  shown.mutable_show()->set_block(must(cluster.chain("orderer1").header_at({1})).bytes);
  for (const auto& [name, copy] : copies) cluster.replace_disk(name, copy);
  for (const auto& [name, copy] : copies) cluster.start(name);
  cluster.run_for(3s);

  SimCluster::Names followers = cluster.orderers();
  const std::string leader = cluster.leader();
  std::erase(followers, leader);
  cluster.kill(followers[1]);
  cluster.inject("group1-peer1", followers[0], shown);
  pb::Message rival;
  rival.mutable_submit()->set_transaction(cluster.network().enrolment("pump", device_for("pump")));
  cluster.inject("", leader, rival);
  cluster.run_for(5s);
  EXPECT_EQ(cluster.tip().height, Height{0});

  cluster.start(followers[1]);
  cluster.run_for(5s);
  EXPECT_THAT(error_of(cluster.health(followers[0])), HasSubstr("forked: block 1"));
}

TEST(StaleRaftDisk, WipedFounderOfANetworkThatHasGrownElectsNobodyAndRejoins) {
  SimCluster cluster({.orderers = 1});
  sim::Device boiler = cluster.enroll("boiler");
  for (const char* name : {"orderer2", "orderer3"}) {
    ASSERT_EQ(cluster.change(adding(name)), "valid");
    cluster.start(name, msp::Role::orderer);
    ASSERT_TRUE(cluster.run_until([&] { return !cluster.config().node(name)->learner; }));
  }
  cluster.run_until_quiet();
  cluster.replace_disk("orderer1");
  cluster.on_step = [&](const std::string& name) {
    EXPECT_FALSE(name == "orderer1" && cluster.orderer(name).leads() &&
                 cluster.chain(name).config().sequence < 4);
  };
  cluster.start("orderer1");
  ASSERT_TRUE(cluster.run_until([&] { return static_cast<bool>(cluster.health("orderer1")); }));
  cluster.kill("orderer2");
  cluster.broadcast(boiler.sign("with its vote"));
  cluster.run_until_quiet();
}

TEST(StaleRaftDisk, WipedOneOfTwoOrderersVotesForTheOther) {
  SimCluster cluster({.orderers = 2});
  sim::Device boiler = cluster.enroll("boiler");
  cluster.kill("orderer1");
  cluster.kill("group1-peer3");
  cluster.replace_disk("orderer2");
  for (const char* name : {"orderer1", "orderer2"}) cluster.start(name);
  cluster.broadcast(boiler.sign("21.5"));
  cluster.run_until_quiet();
  EXPECT_THAT(cluster.readings("boiler"), SizeIs(1));
}

}  // namespace
}  // namespace bbox::test
