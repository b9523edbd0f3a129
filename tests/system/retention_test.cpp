// Whole clusters whose nodes pack, delete, repair segments and join from snapshots.
#include <boost/json/parse.hpp>

#include "ledger/audit/audit.h"
#include "ledger/store/keys.h"
#include "peer/api/routes.h"
#include "tests/support/fixtures.h"
#include "tests/support/sim_cluster.h"

namespace bbox::test {
namespace {

const ledger::StorageSettings kKeeping{.segment = {.blocks = 8}};
const ledger::StorageSettings kDeleting{
    .retain_for = 1ms, .deletes = true, .segment = {.blocks = 8}};

class Retention : public ::testing::Test {
 protected:
  explicit Retention(uint64_t snapshot_bytes = 8'000)
      : cluster(Shape{.snapshot_bytes = snapshot_bytes}) {}

  void restart(const SimCluster::Names& names, const ledger::StorageSettings& settings) {
    for (const std::string& name : names) {
      cluster.storage[name] = settings;
      cluster.kill(name);
      cluster.start(name);
    }
  }

  // Each in a block of its own.
  void send(int count) {
    for (; count > 0; --count) {
      frames.push_back(boiler.sign(std::to_string(frames.size() + 1)));
      cluster.broadcast(frames.back());
      cluster.run_for(300ms);
    }
    cluster.run_for(3s);
  }

  void delete_everywhere() {
    restart(cluster.nodes(), kDeleting);
    send(100);
    for (const std::string& name : cluster.nodes()) ASSERT_GT(first_held(name), Height{30}) << name;
  }

  Height first_held(const std::string& name) const {
    return cluster.chain(name).segments()->first_held();
  }
  bool recovers(const std::string& name) {
    return cluster.run_until([&] { return cluster.health(name) && cluster.quiet(); });
  }
  net::Response get(const std::string& target, const std::string& peer = "group1-peer1") const {
    return net::dispatch(peer::routes_of(cluster.peer(peer)), target);
  }

  SimCluster cluster;
  sim::Device boiler = cluster.enroll("boiler", sensor::kKeyed);
  std::vector<Bytes> frames;
};

TEST_F(Retention, ANewPeerAndANewOrdererJoinFromASnapshot) {
  ASSERT_EQ(cluster.change([](msp::Config& config) { config.block_timeout = 3ms; }), "valid");
  delete_everywhere();
  ASSERT_EQ(cluster.change(adding("group1-peer4", "group1"), {"msp", "group1"}), "valid");
  ASSERT_EQ(cluster.change(adding("orderer4")), "valid");
  cluster.start("group1-peer4");
  cluster.start("orderer4", msp::Role::orderer);
  ASSERT_TRUE(recovers("group1-peer4")) << error_of(cluster.health("group1-peer4"));
  ASSERT_TRUE(recovers("orderer4")) << error_of(cluster.health("orderer4"));
  send(60);
  cluster.run_until_quiet();
  EXPECT_EQ(readings_in(cluster.peer("group1-peer4").ledger(), "boiler").back(),
            (Seen{160, "160", "recorded", 4}));
  EXPECT_FALSE(cluster.config().node("orderer4")->learner);
  for (const std::string& name : cluster.nodes())
    EXPECT_EQ(cluster.audit(name), "no error") << name;
  EXPECT_EQ(get("/v1/sensors/boiler/receipt?index=159", "group1-peer4").status, 200);
}

TEST_F(Retention, PeersThatHaveAllLostTheirDisksJoinFromAnOrderersSnapshot) {
  delete_everywhere();
  for (const std::string& name : cluster.peers()) cluster.replace_disk(name);
  for (const std::string& name : cluster.peers()) cluster.start(name);
  for (const std::string& name : cluster.peers()) ASSERT_TRUE(recovers(name));
  send(2);
  EXPECT_THAT(cluster.readings("boiler"), ::testing::Contains(Seen{101, "101", "confirmed"}));
}

TEST_F(Retention, ANodeThatWasAwayTooLongSetsItsBlocksAsideAndGoesOn) {
  restart(cluster.nodes(), kDeleting);
  restart({"group1-peer3"}, kKeeping);
  send(10);
  cluster.broadcast(boiler.sign("heard by one"), {"group1-peer3"});
  cluster.run_for(100ms);
  cluster.kill("group1-peer3");
  send(100);
  cluster.start("group1-peer3");
  ASSERT_TRUE(recovers("group1-peer3"));
  EXPECT_GT(first_held("group1-peer3"), Height{30});
  EXPECT_EQ(cluster.disk("group1-peer3").segments.aside.size(), 2);
  EXPECT_EQ(cluster.audit("group1-peer3"), "no error");
}

class RetentionWithOneKeeper : public Retention,
                               public ::testing::WithParamInterface<const char*> {};

TEST_P(RetentionWithOneKeeper, ANewPeerTakesTheWholeLedgerFromIt) {
  restart(cluster.nodes(), kDeleting);
  restart({GetParam()}, kKeeping);
  send(100);
  cluster.replace_disk("group1-peer1");
  cluster.storage["group1-peer1"] = kKeeping;
  cluster.start("group1-peer1");
  ASSERT_TRUE(recovers("group1-peer1"));
  EXPECT_EQ(readings_in(cluster.peer("group1-peer1").ledger(), "boiler").size(), 100);
}

INSTANTIATE_TEST_SUITE_P(Keepers, RetentionWithOneKeeper,
                         ::testing::Values("orderer3", "group1-peer3"));

TEST_F(Retention, APeerThatIsRunningWhenItFallsTooFarBehindKeepsWhatItKnew) {
  restart(cluster.nodes(), kDeleting);
  bool starved = true;
  cluster.tamper = [&](const std::string& /*from*/, const std::string& to, pb::Message& message) {
    return !starved || to != "group1-peer3" ||
           !(message.has_deliver() || message.has_snapshot_offer());
  };
  for (int i = 1; i <= 100; ++i) {
    cluster.broadcast(boiler.sign("21.5"),
                      i % 2 == 0 ? cluster.peers() : SimCluster::Names{"group1-peer1"});
    cluster.run_for(300ms);
  }
  starved = false;
  ASSERT_TRUE(recovers("group1-peer3"));
  EXPECT_GT(first_held("group1-peer3"), Height{30});
  restart({"group1-peer3"}, kDeleting);
  EXPECT_TRUE(recovers("group1-peer3"));
}

TEST_F(Retention, OrderersAgreeOnWhatIsARepeatWhateverTheyHaveDeleted) {
  pb::SnapshotClaim claim;
  claim.set_peer(cluster.network().id("group1-peer3").value);
  claim.set_height(uint64_t{1} << 62);
  claim.set_block_hash(Bytes(32, 'h'));
  claim.set_digest(Bytes(32, 'd'));
  pb::Payload payload;
  payload.set_snapshot(claim.SerializeAsString());
  const auto ageless =
      must(ledger::Transaction::parse(cluster.network().approved(payload, {"group1-peer3"})));
  ASSERT_EQ(cluster.submit(ageless.bytes()), "valid");
  EXPECT_TRUE(must(cluster.chain(cluster.leader()).find_repeat(ageless)));
  restart(cluster.nodes(), kDeleting);
  restart({"orderer1"}, kKeeping);
  send(100);
  EXPECT_TRUE(must(cluster.chain("orderer1").find(ageless.id())));
  for (const std::string& name : cluster.orderers())
    EXPECT_FALSE(must(cluster.chain(name).find_repeat(ageless)));
}

TEST_F(Retention, AFalseSnapshotIsRefusedAndAnotherNodeIsAsked) {
  delete_everywhere();
  const std::vector<std::function<void(pb::Message&)>> lies{
      [](pb::Message& it) {
        if (it.has_snapshot_part())
          it.mutable_snapshot_part()->mutable_records()->rbegin()->mutable_value()->back() ^= 1;
      },
      [](pb::Message& it) {
        if (it.has_snapshot_part()) it.mutable_snapshot_part()->mutable_records()->RemoveLast();
      },
      [](pb::Message& it) {
        if (it.has_snapshot_part())
          it.mutable_snapshot_part()->mutable_records(0)->mutable_block()->back() ^= 1;
      },
      [](pb::Message& it) {
        if (it.has_snapshot_offer())
          it.mutable_snapshot_offer()->mutable_proof()->mutable_transactions()->RemoveLast();
      },
      [](pb::Message& it) {
        if (it.has_snapshot_offer()) it.mutable_snapshot_offer()->mutable_header()->back() ^= 1;
      }};
  for (const auto& lie : lies) {
    bool all_lie = true;
    cluster.tamper = [&](const std::string& from, const std::string& /*to*/, pb::Message& message) {
      if (all_lie || from != "group1-peer2") lie(message);
      return true;
    };
    cluster.replace_disk("group1-peer3");
    cluster.start("group1-peer3");
    cluster.run_for(10s);
    EXPECT_EQ(cluster.chain("group1-peer3").tip().height, Height());
    all_lie = false;
    ASSERT_TRUE(recovers("group1-peer3"));
    EXPECT_EQ(cluster.audit("group1-peer3"), "no error");
    cluster.tamper = nullptr;
  }
}

TEST_F(Retention, AnAuditSaysWhereItStartedAndRefusesASnapshotThatWasAltered) {
  delete_everywhere();
  MemoryStore disk = cluster.disk("orderer1");
  const auto audit = [&] {
    MemoryStore scratch;
    return ledger::audit(disk, scratch, cluster.network().genesis());
  };
  const Height start = must(audit()).snapshot;
  EXPECT_GE(start.next(), first_held("orderer1"));
  EXPECT_EQ(must(audit()).readings, 100);

  const ledger::Key key = ledger::keys::snapshot(start, ledger::keys::progress(0).bytes);
  pb::ShardProgress progress = must(must(disk.get_message<pb::ShardProgress>(key)));
  progress.mutable_sensors(0)->set_readings(7);
  must(disk.write({{{key, progress.SerializeAsString()}}}));
  EXPECT_THAT(error_of(audit()), HasSubstr("does not match its digest"));

  // The folder's owner can change the digest too.
  auto held = must(must(disk.get_message<pb::HeldSnapshot>(ledger::keys::held_snapshot(start))));
  ledger::SnapshotDigest digest;
  must(ledger::scan_snapshot(disk, start, "", [&](ByteView name, ByteView value) {
    digest.add(name, value);
    return Result<bool>(true);
  }));
  *held.mutable_claim() = digest.claim(start, Digest::read(held.claim().block_hash()));
  must(disk.write({{{ledger::keys::held_snapshot(start), held.SerializeAsString()}}}));
  EXPECT_THAT(error_of(audit()), HasSubstr("that is not the state there"));
}

TEST_F(Retention, DeletedFramesAndTransactionsAreRefusedAlikeByAll) {
  send(3);
  const Bytes old = must(cluster.chain("orderer1").block_at({3})).transactions.front()->bytes();
  restart(cluster.nodes(), kDeleting);
  restart({"orderer1", "group1-peer1"}, kKeeping);
  send(100);
  const Height before = cluster.tip().height;
  cluster.broadcast(frames[1]);
  EXPECT_THAT(cluster.submit(old, "orderer2"), HasSubstr("it has expired"));
  cluster.run_for(3s);
  EXPECT_EQ(cluster.tip().height, before);
  for (const std::string& name : cluster.peers())
    EXPECT_EQ(cluster.peer(name).frames().at(static_cast<size_t>(peer::Verdict::below_floor)), 1);
}

TEST_F(Retention, AQueryIntoWhatIsGoneNamesTheRange) {
  delete_everywhere();
  const auto all = boost::json::parse(get("/v1/sensors/boiler/readings").body);
  const uint64_t last = all.at("gone").at("last").to_number<uint64_t>();
  EXPECT_EQ(all.at("readings").at(0).at("index").to_number<uint64_t>(), last + 1);
  EXPECT_EQ(all.at("readings").as_array().size(), 100 - last);
  EXPECT_THAT(get(fmt::format("/v1/sensors/boiler/readings?after={}", last)).body,
              ::testing::Not(HasSubstr("gone")));

  const std::string readings = fmt::format("readings 1 to {} of group1/boiler", last);
  const std::string blocks = fmt::format("blocks 1 to {}", first_held("group1-peer1").previous());
  const std::string early = to_rfc3339(cluster.network().genesis().tip.time + 6s);
  for (const auto& [target, range] :
       std::map<std::string, std::string>{{"/v1/sensors/boiler/readings?until=" + early, readings},
                                          {"/v1/sensors/boiler/receipt?index=2", readings},
                                          {"/v1/blocks/5", blocks},
                                          {"/v1/blocks?before=9", blocks},
                                          {"/v1/records?from=5", blocks},
                                          {"/v1/changes?after=0", blocks}}) {
    EXPECT_EQ(get(target).status, 410) << target;
    EXPECT_THAT(get(target).body, HasSubstr(range)) << target;
  }
  EXPECT_THAT(get("/v1/alarms").body, HasSubstr(blocks));
  EXPECT_THAT(get("/v1/blocks?limit=100").body, HasSubstr(blocks));
  EXPECT_THAT(get("/v1/blocks/1").body, HasSubstr("sensors"));
}

TEST_F(Retention, WhatANodeStoresStopsGrowing) {
  delete_everywhere();
  const auto most_over = [&](int rounds) {
    uint64_t most = 0;
    for (; rounds > 0; --rounds) {
      send(10);
      most = std::max(most, must(cluster.disk("group1-peer1").usage()).bytes);
    }
    return most;
  };
  const uint64_t early = most_over(10);
  EXPECT_LT(most_over(60), early * 11 / 10);
}

TEST_F(Retention, ANodeWarnsOnlyIfNoOtherKeepsWhatItIsAboutToDelete) {
  const ledger::StorageSettings slowly{
      .retain_for = 40s, .deletes = true, .segment = {.blocks = 8}};
  restart(cluster.nodes(), slowly);
  restart({"orderer3"}, kKeeping);
  send(115);
  EXPECT_THAT(cluster.condition("group1-peer1").warnings, IsEmpty());
  cluster.kill("orderer3");
  cluster.run_for(2500ms);
  EXPECT_EQ(first_held("group1-peer1"), Height());
  EXPECT_THAT(cluster.condition("group1-peer1").warnings,
              ElementsAre(HasSubstr("it will soon delete blocks 0 to")));
}

TEST_F(Retention, ANodeThatIsFirstSetToDeleteWarnsAndWaitsBeforeItDoes) {
  restart(cluster.nodes(), kKeeping);
  send(100);
  restart(cluster.nodes(), kDeleting);
  cluster.run_for(4min);
  EXPECT_EQ(first_held("orderer1"), Height());
  EXPECT_THAT(cluster.condition("orderer1").warnings,
              ElementsAre(HasSubstr("it will soon delete")));
  cluster.run_for(70s);
  EXPECT_GT(first_held("orderer1"), Height{30});
}

class WithoutSnapshots : public Retention {
 protected:
  WithoutSnapshots() : Retention(0) {}
};

TEST_F(WithoutSnapshots, NothingIsDeletedAndTheNodeSaysWhy) {
  restart(cluster.nodes(), kDeleting);
  send(40);
  EXPECT_EQ(cluster.readings("boiler").size(), 40);
  EXPECT_THAT(cluster.condition("orderer1").warnings, ElementsAre(HasSubstr("--snapshot-mib")));
}

TEST_F(WithoutSnapshots, ADamagedSegmentIsFetchedAgainAndHoldsUpOnlyWhatNeedsIt) {
  restart(cluster.nodes(), {.segment = {.blocks = 8}, .most_segment_files = 3});
  const Bytes late = boiler.sign("late");
  send(60);
  const auto sound = cluster.disk("group1-peer3").segments.files;
  bool silent = true;
  cluster.tamper = [&](const std::string& /*from*/, const std::string& /*to*/,
                       pb::Message& message) { return !silent || !message.has_fetch_block(); };
  cluster.kill("group1-peer3");
  cluster.disk("group1-peer3").segments.files.begin()->second.resize(200);
  cluster.start("group1-peer3");
  send(3);
  EXPECT_EQ(cluster.chain("group1-peer3").tip().hash, cluster.tip().hash);
  EXPECT_THAT(error_of(cluster.health("group1-peer3")), HasSubstr(sound.begin()->first));
  EXPECT_EQ(get("/v1/sensors/boiler/readings", "group1-peer3").status, 503);

  cluster.broadcast(late);
  cluster.broadcast(frames.front());
  cluster.run_for(5s);
  EXPECT_LT(cluster.chain("group1-peer3").tip().height, cluster.tip().height);
  silent = false;
  ASSERT_TRUE(recovers("group1-peer3")) << error_of(cluster.health("group1-peer3"));
  EXPECT_EQ(readings_in(cluster.peer("group1-peer3").ledger(), "boiler").size(), 64);
  EXPECT_EQ(cluster.audit("group1-peer3"), "no error");
}

TEST_F(WithoutSnapshots, ANodeStopsTakingBlocksBeforeItsDiskIsFullAndGoesOnWhenThereIsRoom) {
  const SimCluster::Names full{cluster.leader(), "group1-peer1"};
  for (const std::string& name : full) cluster.disk(name).capacity = 100 << 20;
  cluster.run_for(3s);
  const Height height = cluster.tip().height;
  send(5);
  EXPECT_EQ(cluster.readings("boiler").size(), 5);
  for (const std::string& name : full) {
    EXPECT_EQ(cluster.chain(name).tip().height, height);
    EXPECT_THAT(error_of(cluster.health(name)), HasSubstr("takes no blocks until there are 160"));
    cluster.disk(name).capacity = 200 << 20;
  }
  for (const std::string& name : full) EXPECT_TRUE(recovers(name));
}

}  // namespace
}  // namespace bbox::test
