// Keyed sensors: who gets their tag keys, and what becomes of their frames.
#include "ledger/blocks/enrolment.h"
#include "ledger/store/keys.h"
#include "tests/support/fixtures.h"
#include "tests/support/sim_cluster.h"

namespace bbox::test {
namespace {

class Keyed : public ::testing::Test {
 protected:
  explicit Keyed(int peers = 3) : cluster({.orderers = 1, .groups = 2, .peers = peers}) {}

  const ledger::Sensor& record(const std::string& name = "boiler") const {
    return *must(cluster.ledger().registry().resolve(name));
  }
  bool has_key(const std::string& peer, const sim::Device& device) const {
    const peer::Peer& node = cluster.peer(peer);
    const ledger::Sensor* sensor = node.ledger().registry().find(sensor_id_of(device.public_key()));
    return sensor != nullptr && node.keyring().find(*sensor) != nullptr;
  }
  std::vector<ledger::Grant> grants_above(Height height = {}) const {
    std::vector<ledger::Grant> all;
    while (const auto found = must(cluster.ledger().grants_above(height))) {
      for (const ledger::Transaction& transaction : found->transactions)
        all.push_back(must(ledger::Grant::parse(transaction.payload().sensors().grant())));
      height = found->height;
    }
    return all;
  }
  void add_peer(const std::string& name = "newcomer") {
    ASSERT_EQ(cluster.change(adding(name, "group1"), {"msp", "group1"}), "valid");
    cluster.start(name);
  }
  std::string submit(const pb::Payload& change, const SimCluster::Names& approvers = {"group1"}) {
    return cluster.submit(cluster.network().approved(change, approvers));
  }
  pb::Payload share_of(const TagKey& key) const {
    pb::Payload share;
    share.mutable_sensors()->set_group("group1");
    must(ledger::add_grant(std::array{ledger::GrantedKey{record().id(), key}}, cluster.config(),
                           {{1}}, *share.mutable_sensors()));
    return share;
  }
  size_t served(const std::string& name) const { return cluster.readings(name).size(); }

  SimCluster cluster;
  sim::Device boiler = cluster.enroll("boiler", sensor::kKeyed);
};

class KeyedWithOnePeer : public Keyed {
 protected:
  KeyedWithOnePeer() : Keyed(1) {}
};

TEST_F(Keyed, OnlyTheGroupsPeersHaveTheKeyAndNoDiskHoldsItInTheClear) {
  add_peer();
  cluster.broadcast(boiler.sign("21.5"));
  cluster.run_for(3s);
  for (const std::string& name : cluster.nodes()) {
    if (cluster.role(name) == msp::Role::peer)
      EXPECT_EQ(has_key(name, boiler), !name.starts_with("group2")) << name;
    using enum ledger::Table;
    for (const ledger::Table table : {blocks, state, journal, pages}) {
      must(cluster.disk(name).scan({table, ""}, "", [&](ByteView, ByteView value) -> Result<bool> {
        EXPECT_EQ(value.find(boiler.tag_key().view()), ByteView::npos) << name;
        return true;
      }));
    }
  }
  EXPECT_EQ(cluster.audit(), "no error");
}

TEST_F(Keyed, RestartReadsNoGrantAgainAndADamagedKeyringIsMadeAnew) {
  cluster.broadcast(boiler.sign("1"));
  cluster.run_until_quiet();
  ASSERT_EQ(cluster.change([](msp::Config& config) { config.block_timeout = 3ms; }), "valid");
  const std::string name = "group1-peer1";
  const auto restart_without = [&](const ledger::Key& key, MemoryStore disk) {
    ledger::Batch batch;
    batch.put(key, Bytes(36, 'x'));
    must(disk.write(std::move(batch)));
    cluster.replace_disk(name, std::move(disk));
    cluster.start(name);
  };
  const MemoryStore sound = cluster.disk(name);
  restart_without(ledger::keys::block(record().enrolled_in), sound);
  EXPECT_TRUE(has_key(name, boiler));
  restart_without(ledger::keys::tag_keys(0), sound);
  cluster.broadcast(boiler.sign("2"), {name});
  cluster.run_until_quiet();
  EXPECT_EQ(served("boiler"), 2);
}

TEST_F(Keyed, PeerThatJoinsIsGrantedTheKeysOnceAndKeepsWhatItHeardMeanwhileOverARestart) {
  const SimCluster::Names old_hands = cluster.peers();
  for (const std::string& name : old_hands) cluster.freeze(name, 20s);
  add_peer();
  ASSERT_TRUE(cluster.run_until([&] { return cluster.peer("newcomer").keyring().lacking() == 1; }));
  EXPECT_THAT(cluster.condition("newcomer").warnings,
              Contains(HasSubstr("lacks the tag keys of 1 sensor")));
  for (int i = 0; i < 20; ++i) {
    const Bytes frame = boiler.sign("true");
    cluster.broadcast(altered(frame, "fake") + frame, {"newcomer"});
  }
  cluster.run_for(100ms);
  cluster.crash("newcomer");
  cluster.start("newcomer");

  cluster.run_for(30s);
  EXPECT_THAT(cluster.readings("boiler", true),
              AllOf(SizeIs(20), Each(Field(&Seen::payload, "true"))));
  EXPECT_THAT(cluster.condition("newcomer").warnings, IsEmpty());
  EXPECT_THAT(grants_above(), SizeIs(2));
}

TEST_F(Keyed, LiarCannotKeepTheKeyFromANewcomerNorGiveItAnother) {
  for (const char* name : {"group1-peer1", "group1-peer2"}) cluster.kill(name);
  cluster.tamper = [](const std::string& from, const std::string& /*to*/, pb::Message& message) {
    return from != "group1-peer3" || !message.has_submit();
  };
  add_peer();
  ASSERT_EQ(submit(share_of(TagKey()), {"group1-peer3"}), "valid");
  // The true key, for all but the newcomer.
  pb::Payload partial = share_of(boiler.tag_key());
  auto grant = must(decode<pb::Grant>(partial.sensors().grant()));
  for (pb::Envelope& envelope : *grant.mutable_envelopes()) {
    if (envelope.recipient() == box_key_of(key_for("newcomer").public_key()).view())
      envelope.mutable_box()->back() ^= 1;
  }
  partial.mutable_sensors()->set_grant(grant.SerializeAsString());
  ASSERT_EQ(submit(partial, {"group1-peer3"}), "valid");
  cluster.run_for(3s);
  EXPECT_FALSE(has_key("newcomer", boiler));

  cluster.start("group1-peer2");
  EXPECT_TRUE(cluster.run_until([&] { return has_key("newcomer", boiler); }, 10s));
  EXPECT_THAT(submit(share_of(boiler.tag_key()), {"group2-peer1"}), HasSubstr("unauthorised"));
}

TEST_F(Keyed, RevokedPeerLearnsNoLaterKeyAndClosingTheChainEndsItsFakes) {
  const Bytes first = boiler.sign("1");
  skip(boiler, 2);
  const Bytes fourth = boiler.sign("4");
  cluster.broadcast(first + fourth);
  cluster.run_until_quiet();
  const sim::Device pump = device_for("pump", 10, sensor::kKeyed);
  const Bytes sealed_too_early = cluster.network().enrolment("pump", pump);
  ASSERT_EQ(cluster.change(revoking("group1-peer3")), "valid");
  const Height revoked_in = cluster.tip().height;
  EXPECT_THAT(cluster.submit(sealed_too_early), HasSubstr("stale"));

  cluster.broadcast(sim::forged(fourth, 2, "fake", boiler.tag_key()));
  cluster.run_until_quiet();
  EXPECT_THAT(cluster.readings("boiler"), Contains(Seen{2, "fake", "recorded", 2, true}));

  const ledger::Sensor& old = record();
  sim::Device successor = device_for("successor", 10, sensor::kKeyed);
  pb::Payload renewal = granting(renewal_of(old, successor), {&successor}, cluster.config());
  renewal.mutable_sensors()->set_closes_earlier_chains(true);
  ASSERT_EQ(submit(renewal), "valid");
  add_peer();
  cluster.run_for(3s);
  cluster.broadcast(sim::forged(fourth, 3, "fake", boiler.tag_key()) + successor.sign("new"));
  cluster.run_until_quiet();
  EXPECT_EQ(cluster.ledger().registry().find(sensor_id_of(boiler.public_key()))->readings, 3);
  EXPECT_EQ(served("boiler"), 1);

  const std::vector<ledger::Grant> later = grants_above(revoked_in);
  EXPECT_THAT(later, SizeIs(2));
  for (const ledger::Grant& grant : later)
    EXPECT_FALSE(grant.open(BoxOpener::of(key_for("group1-peer3"))));
}

TEST_F(KeyedWithOnePeer, NewKeysOfThePeerAndTheAdminAreGrantedTheTagKeysAgain) {
  const std::string name = "group1-peer1";
  cluster.prepare_key(name, "second");
  ASSERT_EQ(cluster.change(rekeying(name, "second"), {"msp", "group1"}), "valid");
  cluster.run_for(5s);
  ASSERT_EQ(cluster.key_name(name), "second");
  ASSERT_EQ(cluster.change(rekeying("group1", "next admin")), "valid");
  cluster.run_for(5s);
  EXPECT_TRUE(grants_above().back().open(BoxOpener::of(key_for("next admin"))));

  cluster.replace_disk(name);
  cluster.start(name);
  ASSERT_TRUE(cluster.run_until([&] { return has_key(name, boiler); }));
  cluster.broadcast(boiler.sign("21.5"));
  cluster.run_until_quiet();
  EXPECT_EQ(served("boiler"), 1);
}

TEST_F(Keyed, TransferMustHandOverTheKeyAndNoOtherSensors) {
  const sim::Device pump = cluster.enroll("pump", sensor::kKeyed);
  const pb::Payload bare = transfer_of(record(), "group2");
  EXPECT_THAT(submit(bare, {"group1", "group2"}), HasSubstr("not those of its keyed chains"));
  ASSERT_EQ(submit(granting(bare, {&boiler}, cluster.config()), {"group1", "group2"}), "valid");
  cluster.broadcast(boiler.sign("21.5"), cluster.peers("group2"));
  cluster.run_until_quiet();
  EXPECT_EQ(served("group2/boiler"), 1);
  EXPECT_FALSE(has_key("group2-peer1", pump));
}

TEST_F(Keyed, GroupCanRefuseNewUnkeyedSensorsAndKeepThoseThatItHas) {
  cluster.enroll("old", sensor::kSealed);
  cluster.enroll("visitor", sensor::kSealed, 10, "group2");
  ASSERT_EQ(
      cluster.change([](msp::Config& config) { config.groups[0].keyed_only = true; }, {"group1"}),
      "valid");
  const sim::Device unkeyed = device_for("unkeyed", 10, sensor::kSealed);
  const auto refused = StartsWith("not_keyed: group1 takes only keyed sensors");
  EXPECT_THAT(submit(enrolment_payload("new", unkeyed, "group1")), refused);
  EXPECT_THAT(submit(renewal_of(record(), unkeyed)), refused);
  EXPECT_THAT(submit(transfer_of(record("visitor"), "group1"), {"group1", "group2"}), refused);
  EXPECT_EQ(submit(renewal_of(record("old"), unkeyed)), "valid");
  cluster.enroll("new", sensor::kKeyed);
}

TEST_F(Keyed, SecondVersionOfAnIndexIsKeptAndRaisesAnAlarmHoweverLate) {
  sim::Device clone = must(sim::Device::restore(boiler.state()));
  for (int i = 0; i < 200; ++i) cluster.broadcast(boiler.sign("true"));
  cluster.run_until_quiet();
  cluster.broadcast(clone.sign("restored"));
  cluster.run_for(1s);
  cluster.run_until_quiet();
  EXPECT_THAT(cluster.readings("boiler", true), Contains(Seen{1, "restored", "disputed", 3, true}));
  EXPECT_THAT(cluster.alarms(), SizeIs(1));
}

TEST_F(KeyedWithOnePeer, AcknowledgedFramesOutliveAFloodOfStrangersAndACrashBeforeTheirEnrolment) {
  sim::Device pump = device_for("group1pump", 1'000, sensor::kKeyed);
  Bytes frames;
  for (int i = 0; i < 300; ++i) frames += pump.sign("21.5");
  cluster.publish(frames, "group1-peer1");
  ASSERT_TRUE(
      cluster.run_until([&] { return cluster.peer("group1-peer1").acknowledged_are_durable(); }));
  sim::Device stranger = device_for("stranger", 20'000);
  while (stranger.signatures_left() > 0) cluster.broadcast(stranger.sign(""));
  cluster.crash("group1-peer1");
  cluster.start("group1-peer1");
  cluster.enroll("pump", sensor::kKeyed);
  EXPECT_TRUE(cluster.run_until([&] { return served("pump") == 300; }, 10s));
}

TEST_F(KeyedWithOnePeer, ARepeatIsNotAcknowledgedWhileTheSyncOfTheFirstCopyHasOnlyBeenStarted) {
  const std::string name = "group1-peer1";
  sim::Device pump = cluster.enroll("pump", sensor::kKeyed, 1'002);
  cluster.kill("orderer1");
  cluster.disk(name).started_syncs_hang = true;
  Bytes frames;
  for (int i = 0; i < 1'000; ++i) frames += pump.sign("21.5");
  cluster.broadcast(frames);
  cluster.run_for(40ms);
  cluster.publish(ByteView(frames).substr(frames.size() - frames.size() / 1'000), name);
  cluster.run_for(10ms);
  ASSERT_TRUE(cluster.peer(name).acknowledged_are_durable());

  cluster.kill(name);
  cluster.disk(name).cut_power();
  cluster.start(name);
  EXPECT_EQ(cluster.peer(name).spooled(), 1'000);
}

TEST_F(KeyedWithOnePeer, AcknowledgedFramesThatWaitToBeCheckedOutliveAPowerCut) {
  const std::string name = "group1-peer1";
  sim::Device pump = cluster.enroll("pump", sensor::kKeyed, 30'002);
  std::array<Bytes, 3> backlog;
  for (size_t i = 0; i < 30'000; ++i) backlog.at(i < 29'000 ? 0 : 1 + i % 2) += pump.sign("21.5");
  cluster.broadcast(pump.sign("newest"));
  ASSERT_TRUE(cluster.run_until([&] { return served("pump") == 1; }));
  // The first uses up the budget for saving all that waits.
  for (const Bytes& message : backlog) {
    cluster.publish(message, name);
    ASSERT_TRUE(
        cluster.run_until([&] { return cluster.peer(name).acknowledged_are_durable(); }, 10ms));
  }
  cluster.kill(name);
  cluster.disk(name).cut_power();
  cluster.start(name);
  EXPECT_TRUE(cluster.run_until([&] { return record("pump").readings == 30'001; }));
}

TEST_F(KeyedWithOnePeer, ShuffledBacklogBehindANewerFrameCostsFewPagesOfTheIndex) {
  constexpr size_t kBacklog = 20'000;
  sim::Device pump = cluster.enroll("pump", sensor::kKeyed, kBacklog + 2);
  std::vector<Bytes> frames;
  while (frames.size() < kBacklog) frames.push_back(pump.sign(Bytes(50, 'x')));
  cluster.broadcast(pump.sign("newest"));
  cluster.run_for(1min);
  for (size_t left = frames.size(); left > 0; --left) {
    std::swap(frames[cluster.random().below(left)], frames[left - 1]);
    cluster.broadcast(frames[left - 1]);
    if (left % 20 == 0) cluster.run_for(1ms);
  }
  ASSERT_TRUE(cluster.run_until([&] { return record("pump").readings == kBacklog + 1; }));
  EXPECT_LT(cluster.peer("group1-peer1").ledger().history().pages_read(), kBacklog);
  EXPECT_EQ(served("pump"), kBacklog + 1);
}

// With no newer frame to go by, nearly every one is a long gap away from all that the peer knows.
TEST_F(KeyedWithOnePeer, ShuffledBacklogIsServedWholeThoughItComesWhileNothingCommits) {
  ASSERT_EQ(cluster.change([](msp::Config& config) { config.groups[0].max_verifications = 20; },
                           {"group1"}),
            "valid");
  sim::Device pump = cluster.enroll("pump", sensor::kKeyed, 5'001);
  std::vector<Bytes> frames;
  while (pump.signatures_left() > 0) frames.push_back(pump.sign("21.5"));
  cluster.kill("orderer1");
  for (size_t left = frames.size(); left > 0; --left) {
    std::swap(frames[cluster.random().below(left)], frames[left - 1]);
    cluster.broadcast(frames[left - 1]);
  }
  cluster.run_for(2s);
  cluster.crash("group1-peer1");
  for (const char* name : {"group1-peer1", "orderer1"}) cluster.start(name);
  ASSERT_TRUE(cluster.run_until([&] { return cluster.peer("group1-peer1").catching_up() == 0; }));
  cluster.run_until_quiet();
  EXPECT_EQ(served("pump"), frames.size());
}

}  // namespace
}  // namespace bbox::test
