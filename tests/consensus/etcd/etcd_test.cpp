#include "consensus/etcd/etcd.h"

#include "tests/support/fixtures.h"
#include "tests/support/sim_cluster.h"

namespace bbox::test {
namespace {

class OnEtcd : public ::testing::Test {
 protected:
  explicit OnEtcd(const consensus::etcd::Tuning& tuning = {})
      : cluster({.consensus = msp::Consensus::etcd}, 1, 0,
                [=](const auto& start) { return consensus::etcd::Etcd::resume(start, tuning); }) {}

  void commit(int readings) {
    for (int i = 0; i < readings; ++i) {
      cluster.broadcast(boiler.sign(Bytes(200, 'x')));
      cluster.run_until_quiet();
    }
  }

  SimCluster::Names followers() const {
    SimCluster::Names names = cluster.orderers();
    std::erase(names, cluster.leader());
    return names;
  }

  size_t blocks_in_etcd() const { return cluster.etcd.keys().size() - 1; }

  SimCluster cluster;
  sim::Device boiler = cluster.enroll("boiler");
};

TEST_F(OnEtcd, WriteWhoseReplyIsLostIsSettledByReadingAndOrderedOnce) {
  const std::string leader = cluster.leader();
  const Height before = cluster.tip().height;
  cluster.run_for(300ms);
  const Bytes head = cluster.etcd.keys().rbegin()->second.value();
  cluster.run_until([&] { return cluster.etcd.keys().rbegin()->second.value() != head; });
  cluster.run_for(5ms);

  cluster.block("etcd", leader);
  cluster.broadcast(boiler.sign("21.5"));
  ASSERT_TRUE(cluster.run_until([&] { return cluster.tip().height > before; }, 200ms));
  EXPECT_EQ(cluster.chain(leader).tip().height, before);
  cluster.heal();
  cluster.run_until_quiet();

  EXPECT_EQ(cluster.tip().height, before.next());
  EXPECT_THAT(cluster.readings("boiler"), ElementsAre(Seen{1, "21.5"}));
}

TEST_F(OnEtcd, LeaderThatWasFrozenCannotWriteOverItsSuccessor) {
  const std::string frozen = cluster.leader();
  cluster.freeze(frozen, 5s);
  pb::Message rival;
  rival.mutable_submit()->set_transaction(cluster.network().enrolment("pump", device_for("pump")));
  cluster.inject("", frozen, rival);
  cluster.broadcast(boiler.sign("21.5"));
  ASSERT_TRUE(cluster.run_until([&] { return !cluster.readings("boiler").empty(); }, 4s));

  cluster.run_for(5s);
  cluster.run_until_quiet();
  EXPECT_NE(cluster.leader(), frozen);
  EXPECT_EQ(cluster.ledger().registry().size(), 2);
}

TEST_F(OnEtcd, FollowerThatAloneLosesItsLinkToTheLeaderDoesNotDeposeIt) {
  const std::string leader = cluster.leader();
  const uint64_t epoch = cluster.orderer(leader).consensus().epoch;
  const std::string follower = followers().front();
  for (int i = 0; i < 50; ++i) {
    cluster.reconnect(follower);
    cluster.run_for(730ms);
  }
  EXPECT_EQ(cluster.leader(), leader);
  EXPECT_EQ(cluster.orderer(leader).consensus().epoch, epoch);
}

TEST_F(OnEtcd, OrdererThatWasRevokedInItsAbsenceIsNotHealthyForSeeingALeaderInEtcd) {
  const std::string absent = followers().front();
  cluster.kill(absent);
  ASSERT_EQ(cluster.change([&](msp::Config& config) {
    std::erase_if(config.nodes, [&](const msp::Node& node) { return node.name == absent; });
  }),
            "valid");
  ASSERT_TRUE(cluster.run_until([&] { return blocks_in_etcd() == 0; }));
  cluster.start(absent);
  cluster.run_for(3s);
  ASSERT_TRUE(cluster.orderer(absent).consensus().leader);
  EXPECT_THAT(error_of(cluster.orderer(absent).health()),
              HasSubstr("no leader that this node can reach"));
}

TEST_F(OnEtcd, LeaderThatReachesOnlyEtcdGivesWay) {
  const std::string lonely = cluster.leader();
  cluster.isolate(lonely);
  cluster.excused.insert(lonely);
  commit(1);
  EXPECT_NE(cluster.leader(), lonely);
}

TEST_F(OnEtcd, BlockStaysUntilAMajorityHoldsItOnDisk) {
  cluster.run_for(1s);
  ASSERT_EQ(blocks_in_etcd(), 0);
  const SimCluster::Names others = followers();
  for (const std::string& name : others) cluster.freeze(name, 1500ms);
  cluster.broadcast(boiler.sign("21.5"));
  cluster.run_for(1400ms);
  ASSERT_THAT(cluster.readings("boiler"), SizeIs(1));
  EXPECT_EQ(blocks_in_etcd(), 1);

  ASSERT_TRUE(cluster.run_until([&] { return blocks_in_etcd() == 0; }));
  const Height height = cluster.tip().height;
  for (const std::string& name : cluster.nodes()) cluster.kill(name);
  int holders = 0;
  for (const char* name : {"orderer1", "orderer2", "orderer3"}) {
    cluster.disk(name).cut_power();
    cluster.start(name);
    holders += cluster.chain(name).tip().height == height ? 1 : 0;
  }
  EXPECT_GE(holders, 2);
}

TEST_F(OnEtcd, BlockLargerThanARequestGoesInParts) {
  pb::Payload payload = enrolment_payload("first", device_for("first"), "group1");
  auto& sensors = *payload.mutable_sensors()->mutable_enrol();
  for (int i = 0; i < 40'000; ++i) {
    pb::Enrolment& more = *sensors.add_sensors() = sensors.sensors(0);
    more.set_name(fmt::format("{:050}", i));
    more.set_public_key(cluster.random().bytes(32));
  }
  const Bytes transaction = cluster.network().approved(payload, {"group1"});
  ASSERT_GT(transaction.size(), 3 << 20);
  EXPECT_EQ(cluster.submit(transaction), "valid");
  cluster.run_until_quiet();
}

TEST_F(OnEtcd, WithoutEtcdNothingCommitsAndNothingIsLost) {
  for (const std::string& name : cluster.orderers()) cluster.block(name, "etcd");
  cluster.broadcast(boiler.sign("21.5"));
  cluster.run_for(10s);
  EXPECT_EQ(cluster.leader(), "");
  EXPECT_THAT(cluster.readings("boiler"), IsEmpty());
  cluster.heal();
  cluster.run_until_quiet();
  EXPECT_THAT(cluster.readings("boiler"), SizeIs(1));
}

TEST_F(OnEtcd, EtcdThatHasLostItsDataIsStartedAfreshOnlyByAllOrderersTogether) {
  const std::string ahead = cluster.leader();
  const SimCluster::Names others = followers();
  for (const std::string& name : others) cluster.block("etcd", name);
  cluster.broadcast(boiler.sign("known to one orderer"));
  ASSERT_TRUE(cluster.run_until([&] { return !cluster.readings("boiler").empty(); }, 500ms));
  cluster.kill(ahead);
  cluster.etcd.wipe();
  cluster.heal();

  cluster.broadcast(boiler.sign("next"));
  cluster.run_for(20s);
  EXPECT_EQ(cluster.leader(), "");
  EXPECT_THAT(error_of(cluster.orderer(others[0]).health()), HasSubstr("it takes every orderer"));

  cluster.start(ahead);
  cluster.run_until_quiet();
  EXPECT_THAT(cluster.readings("boiler"), SizeIs(2));
}

TEST_F(OnEtcd, FreshStartBuildsOnTheBlockThatAPeerHasAndEveryOrdererHasLost) {
  cluster.run_for(1s);
  const SimCluster::Names orderers = cluster.orderers();
  std::map<std::string, MemoryStore> before;
  for (const std::string& name : orderers) before[name] = cluster.disk(name);
  commit(1);
  const ledger::Tip lost = cluster.tip();
  for (const std::string& name : orderers) cluster.kill(name);
  cluster.etcd.wipe();
  for (const std::string& name : orderers) {
    cluster.disk(name) = before[name];
    cluster.start(name);
  }
  commit(1);
  EXPECT_EQ(cluster.chain(cluster.leader()).hash_at(lost.height), lost.hash);
  EXPECT_THAT(cluster.readings("boiler"), SizeIs(2));
}

class OnSmallEtcd : public OnEtcd {
 protected:
  OnSmallEtcd() : OnEtcd({.max_unheld_bytes = 5'000, .compact_bytes = 5'000}) {}
};

TEST_F(OnSmallEtcd, StoreStaysSmallAndAnOrdererBehindTheCompactionFetchesFromTheOthers) {
  const std::string absent = followers().front();
  cluster.kill(absent);
  size_t largest = 0;
  for (int i = 0; i < 200; ++i) {
    commit(1);
    largest = std::max(largest, cluster.etcd.stored_bytes());
  }
  EXPECT_LT(largest, 20'000);
  ASSERT_GT(cluster.etcd.compacted(), 0);

  cluster.start(absent);
  cluster.run_until_quiet();
  EXPECT_GT(cluster.orderer(absent).fetched_blocks(), 150);
}

pb::EtcdPart part(uint64_t epoch, uint32_t index, const char* bytes, bool last = false) {
  pb::EtcdPart made;
  made.set_epoch(epoch);
  made.set_height(1);
  made.set_index(index);
  made.set_bytes(bytes);
  made.set_last(last);
  return made;
}

TEST(EtcdParts, ThoseOfALeaderThatNeverFinishedAreNotMixedIn) {
  consensus::etcd::Assembler assembler({});
  for (const auto& early : {part(1, 0, "old "), part(2, 1, "block", true), part(2, 0, "new "),
                            part(1, 1, "stale"), part(2, 0, "new ")})
    EXPECT_FALSE(assembler.add(early));
  EXPECT_EQ(*must(assembler.add(part(2, 1, "block", true))).bytes, "new block");
}

TEST(EtcdParts, CompressedBlockComesOutWholeOrNotAtAll) {
  const consensus::Block block{{1}, share(Bytes(10'000, 'x'))};
  EXPECT_EQ(consensus::etcd::OutgoingBlock::of(block, false).bytes(), *block.bytes);
  const auto outgoing = consensus::etcd::OutgoingBlock::of(block, true);
  ASSERT_LT(outgoing.bytes().size(), 100);
  pb::EtcdPart whole = part(1, 0, "", true);
  whole.set_bytes(Bytes(outgoing.bytes()));

  consensus::etcd::Assembler assembler({});
  for (const uint32_t wrong : {9'999U, UINT32_MAX}) {
    whole.set_expanded_size(wrong);
    EXPECT_FALSE(assembler.add(whole));
  }
  whole.set_expanded_size(outgoing.expanded_size());
  EXPECT_EQ(*must(assembler.add(whole)).bytes, *block.bytes);
}

TEST(EtcdParts, OrdererWithHalfABlockOfADeadLeaderReadsTheShorterOneOfItsSuccessor) {
  const TestNetwork network(Shape{.consensus = msp::Consensus::etcd});
  const consensus::etcd::Layout layout(network.genesis().tip.network);
  ModelEtcd etcd;
  // No watch tells the orderer of these writes.
  const auto write = [&](uint64_t epoch, uint32_t index, const char* bytes, bool last) {
    pb::EtcdHead head;
    head.set_version(consensus::etcd::kLayoutVersion);
    head.set_epoch(epoch);
    head.set_height(last ? 1 : 0);
    pb::EtcdRequest request;
    request.mutable_transaction()->mutable_guard()->set_key("absent");
    for (const auto& [key, value] :
         {std::pair(layout.part({1}, index), part(epoch, index, bytes, last).SerializeAsString()),
          std::pair(layout.head(), head.SerializeAsString())}) {
      pb::EtcdPair& put = *request.mutable_transaction()->add_puts();
      put.set_key(key);
      put.set_value(value);
    }
    etcd.handle("leader", request);
  };

  const ledger::Tip& tip = network.genesis().tip;
  const msp::Identity identity = network.identity("orderer1");
  MemoryStore store;
  const ledger::Chain chain =
      must(ledger::Chain::open(store, network.genesis(), msp::Role::orderer));
  orderer::ProposalValidator validator(chain);
  consensus::etcd::Etcd engine(
      {network.id("orderer1"), {{}, tip.hash, *tip.config, {}}, {}, identity, validator}, {});
  Instant now;
  std::vector<Bytes> decided;
  const auto run_for = [&](Duration duration) {
    for (const Instant end = now + duration; now < end; now += 25ms) {
      engine.tick(now);
      const consensus::Effects effects = engine.take_effects();
      for (const consensus::Block& block : effects.decided) decided.push_back(*block.bytes);
      for (const auto& [to, bytes] : effects.send) {
        if (to != consensus::kArbiter) continue;
        for (const auto& answer : etcd.handle("orderer", must(decode<pb::EtcdRequest>(*bytes))))
          engine.receive(to, answer.second.SerializeAsString());
      }
    }
  };

  write(1, 0, "a long ", false);
  write(1, 1, "old ", false);
  run_for(100ms);
  write(2, 0, "new", true);
  run_for(3s);
  EXPECT_THAT(decided, ElementsAre("new"));
}

}  // namespace
}  // namespace bbox::test
