// A node that cannot do its work says so.
#include "ledger/store/keys.h"
#include "tests/support/engine_test.h"

namespace bbox::test {
namespace {

using Health = EngineTest;

TEST_P(Health, PeerWhoseSpoolDoesNotDrainIsUnhealthyUntilItDoes) {
  cluster.tamper = [](auto&, auto&, const pb::Message& message) { return !message.has_endorse(); };
  cluster.broadcast(boiler.sign("21.5"));
  cluster.run_for(11s);
  EXPECT_THAT(error_of(cluster.health(peers[0])), HasSubstr("the spool is not draining"));
  cluster.tamper = nullptr;
  cluster.run_until_quiet();
  EXPECT_TRUE(cluster.run_until([&] { return all_healthy(); }, 1s));
}

TEST_P(Health, PeerThatGetsNoBlocksIsUnhealthy) {
  cluster.tamper = [&](auto&, const std::string& to, const pb::Message& message) {
    return to != peers[2] || !message.has_deliver();
  };
  cluster.broadcast(boiler.sign("21.5"), {peers[0], peers[1]});
  cluster.run_for(7s);
  EXPECT_THAT(error_of(cluster.health(peers[2])), HasSubstr("catching up, at block 1 of 2"));
}

TEST_P(Health, OrdererKnowsHowManyMoreMayFail) {
  const auto spare = [&] {
    cluster.run_for(1s);
    return msp::spare_voters(cluster.config(), cluster.orderer("orderer1").fit_orderers());
  };
  EXPECT_EQ(spare(), 1);
  cluster.kill("orderer2");
  EXPECT_EQ(spare(), 0);
  cluster.kill("orderer3");
  EXPECT_EQ(spare(), -1);
  cluster.run_for(5s);
  EXPECT_FALSE(cluster.health("orderer1"));
}

// hyperledger/fabric issue 3633
TEST_P(Health, DamagedBlocksAreFoundUnaskedAndRepairedOnceAnotherNodeHasThem) {
  commit(6);
  for (const uint64_t height : {0, 3, 4})
    cluster.disk(peers[0]).damage(ledger::keys::block({height}));
  cluster.isolate(peers[0]);
  cluster.run_for(70s);
  EXPECT_THAT(error_of(cluster.health(peers[0])), HasSubstr("block 4 is damaged"));
  cluster.heal();
  ASSERT_TRUE(cluster.run_until([&] { return all_healthy(); }));
  EXPECT_EQ(cluster.condition(peers[0]).repaired_blocks, 3);
  EXPECT_EQ(cluster.audit(peers[0]), "no error");
}

TEST_P(Health, RepairTakesNoOtherBlockThanTheOneThatWasThere) {
  commit(3);
  const ledger::Chain& sound = cluster.chain(peers[1]);
  pb::Block uncertified = must(decode<pb::Block>(*must(sound.bytes_at({2}))));
  uncertified.mutable_certificate()->mutable_votes(0)->mutable_signature()->front() ^= 1;
  const Bytes other = cluster.network().block(
      must(sound.tip_at({1})), {cluster.network().enrolment("pump", device_for("pump"))});

  cluster.isolate(peers[0]);
  cluster.disk(peers[0]).damage(ledger::keys::block({2}));
  EXPECT_FALSE(cluster.chain(peers[0]).block_at({2}));
  for (const Bytes& copy : {uncertified.SerializeAsString(), other}) {
    pb::Message message;
    message.mutable_show()->set_block(copy);
    cluster.inject(peers[1], peers[0], message);
  }
  EXPECT_EQ(cluster.condition(peers[0]).damaged_blocks, 1);
}

INSTANTIATE_TEST_SUITE_P(Engines, Health, every_engine());

TEST(Repair, KeepsEveryFrameOfASpoolThatWasFull) {
  SimCluster cluster({.orderers = 1, .peers = 1});
  sim::Device boiler = cluster.enroll("boiler", sensor::kSealed, 2'000);
  cluster.kill("orderer1");
  cluster.kill("group1-peer1");
  cluster.spool_limits = {.bytes = 64 << 10, .frames_in_memory = 100};
  cluster.start("group1-peer1");
  for (int i = 0; i < 1'000; ++i) {
    cluster.broadcast(boiler.sign("21.5"));
    cluster.run_for(2ms);
  }
  ASSERT_THAT(error_of(cluster.health("group1-peer1")), HasSubstr("the spool is full"));
  const size_t spooled = cluster.peer("group1-peer1").spooled();

  cluster.repair("group1-peer1");
  for (const std::string& name : cluster.nodes()) cluster.start(name);
  cluster.run_for(10s);
  EXPECT_THAT(cluster.readings("boiler"), SizeIs(spooled));
}

}  // namespace
}  // namespace bbox::test
