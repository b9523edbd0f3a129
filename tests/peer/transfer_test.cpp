#include "core/crypto/cipher.h"
#include "ledger/blocks/handover.h"
#include "tests/support/fixtures.h"
#include "tests/support/sim_cluster.h"

namespace bbox::test {
namespace {

class Lifecycle : public ::testing::Test {
 protected:
  const ledger::Sensor& record() const {
    return *must(cluster.ledger().registry().resolve("boiler"));
  }
  Bytes by_both(const pb::Payload& payload) const {
    return cluster.network().approved(payload, {"group1", "group2"});
  }

  void broadcast_to_all(const Bytes& frame) {
    cluster.broadcast(frame, cluster.peers("group1"));
    cluster.broadcast(frame, cluster.peers("group2"));
  }

  SimCluster cluster{{.groups = 2}};
  sim::Device boiler = cluster.enroll("boiler", sensor::kSealed);
};

TEST_F(Lifecycle, TransferLosesNothingWhateverIsInFlightAndWhoeverLags) {
  cluster.weather.most_delay = 20ms;
  pb::Message transfer;
  transfer.mutable_submit()->set_transaction(by_both(transfer_of(record(), "group2")));
  for (int i = 1; i <= 400; ++i) {
    if (i == 100) cluster.inject("", cluster.leader(), transfer);
    // The new group is slow to learn of it.
    for (const std::string& peer : cluster.peers("group2")) {
      if (i == 100) cluster.isolate(peer);
    }
    if (i == 300) cluster.heal();
    broadcast_to_all(boiler.sign(std::to_string(i)));
    cluster.run_for(2ms);
  }
  cluster.run_until_quiet();
  EXPECT_EQ(record().group, "group2");
  EXPECT_THAT(cluster.readings("group2/boiler"), SizeIs(400));
}

TEST_F(Lifecycle, OldGroupCommitsWhatItHadHeardAndNothingNewer) {
  cluster.broadcast(boiler.sign("heard by a peer that is then away"), {"group1-peer3"});
  cluster.run_for(1ms);
  cluster.kill("group1-peer3");
  ASSERT_EQ(cluster.submit(by_both(transfer_of(record(), "group2"))), "valid");
  cluster.broadcast(boiler.sign("old group"), cluster.peers("group1"));
  cluster.broadcast(boiler.sign("new group"), cluster.peers("group2"));
  cluster.run_until_quiet();

  cluster.start("group1-peer3");
  cluster.run_until_quiet();
  ASSERT_EQ(cluster.submit(cluster.network().readings({boiler.sign("forced in")})), "valid");
  EXPECT_THAT(cluster.readings("boiler", true),
              ElementsAre(Seen{1, "heard by a peer that is then away", "recorded", 1},
                          Seen{3, "new group"}));
}

TEST(Transfers, SecondOneLeavesTheFirstGroupItsBacklog) {
  SimCluster cluster({.groups = 3});
  const Bytes frame = cluster.enroll("boiler").sign("backlog");
  for (const char* to : {"group2", "group3"}) {
    const ledger::Sensor& boiler = *must(cluster.ledger().registry().resolve("boiler"));
    ASSERT_EQ(cluster.submit(
                  cluster.network().approved(transfer_of(boiler, to), {boiler.group.text(), to})),
              "valid");
  }
  ASSERT_EQ(cluster.submit(cluster.network().readings({frame})), "valid");
  EXPECT_THAT(cluster.readings("boiler"), SizeIs(1));
}

TEST_F(Lifecycle, TransferCannotBeRepeatedOnceTheSensorIsBack) {
  const pb::Payload away = transfer_of(record(), "group2");
  ASSERT_EQ(cluster.submit(by_both(away)), "valid");
  ASSERT_EQ(cluster.submit(by_both(transfer_of(record(), "group1"))), "valid");
  EXPECT_THAT(cluster.submit(by_both(away)), ::testing::StartsWith("stale"));

  const pb::Payload again = transfer_of(record(), "group2");
  cluster.enroll("boiler", 0, 10, "group2");
  EXPECT_EQ(cluster.submit(by_both(again)),
            "already_enrolled: group2 already has a sensor named \"boiler\"");
}

TEST_F(Lifecycle, RenewalKeepsTheNameAndLetsTheOldChainFinish) {
  sim::Device fresh = device_for("fresh");
  const pb::Payload stale = revocation_of(record());
  const Bytes last = boiler.sign("old chain");
  ASSERT_EQ(cluster.submit(by_both(renewal_of(record(), fresh))), "valid");
  cluster.broadcast(last + fresh.sign("new chain"));
  cluster.run_until_quiet();

  cluster.kill("group1-peer1");
  cluster.start("group1-peer1");
  const ledger::Registry& registry = cluster.peer("group1-peer1").ledger().registry();
  const auto chains = registry.chains_of(*must(registry.resolve("boiler")));
  ASSERT_THAT(chains, SizeIs(2));
  EXPECT_EQ(chains[0]->readings, 1);
  EXPECT_EQ(chains[1]->readings, 1);
  EXPECT_EQ(chains[1]->offset, 1'000);
  EXPECT_THAT(cluster.submit(by_both(stale)), ::testing::StartsWith("stale"));
}

TEST_F(Lifecycle, ExpectedEndFollowsThePaceSoFar) {
  for (int i = 0; i < 11; ++i) {
    cluster.broadcast(boiler.sign("x"));
    cluster.run_for(2s);
  }
  EXPECT_EQ(record().keys_left(), 988);
  EXPECT_EQ(must(record().expected_end()) - record().last_heard, 988 * 2s);
}

TEST_F(Lifecycle, HandedStateOpensOnlyForTheReceivingGroup) {
  const SecretKey group_key{{7}};
  msp::Config config = cluster.config();
  config.groups[1].reader_key = BoxOpener::of(group_key).key();
  pb::HandedState state;
  state.add_chains()->set_payload_key("a secret payload key");
  pb::Payload payload = transfer_of(record(), "group2");
  must(ledger::seal_handover(state, config, config.groups[1], *payload.mutable_sensors()));
  EXPECT_THAT(payload.SerializeAsString(), Not(HasSubstr("secret")));

  auto& envelopes = *payload.mutable_sensors()->mutable_transfer()->mutable_envelopes();
  const auto opens = [&](const BoxOpener& opener, const SensorId& id) {
    const auto opened = ledger::open_handover(id, envelopes, opener);
    return opened && opened->chains(0).payload_key() == "a secret payload key";
  };
  for (const std::string& peer : cluster.peers("group2"))
    EXPECT_TRUE(opens(BoxOpener::of(key_for(peer)), record().id()));
  EXPECT_TRUE(opens(BoxOpener::of(group_key), record().id()));
  EXPECT_FALSE(opens(BoxOpener::of(group_key), SensorId()));
  EXPECT_FALSE(opens(BoxOpener::of(key_for("group1-peer1")), record().id()));
  envelopes[0].mutable_box()->at(40) ^= 1;
  EXPECT_FALSE(opens(BoxOpener::of(key_for("group2-peer1")), record().id()));
}

// From `openssl mac` and `openssl enc -chacha20`, given the key and nonce that the format defines.
TEST(Encryption, IsChaCha20UnderAKeyDerivedFromTheGroupKey) {
  const SecretKey group_key = must(SecretKey::parse(std::string(64, '1')));
  const SensorId id = must(SensorId::parse("1c215c754f780ff6"));
  EXPECT_EQ(payload_key(group_key, id).hex(),
            "7e7552d3039c20916d585508496e86ef0d0ad291892608ae8a86c3cf57ace5ab");
  EXPECT_EQ(to_hex(crypt_payload(payload_key(group_key, id), id, 7, "21.5")), "e8a90005");
}

}  // namespace
}  // namespace bbox::test
