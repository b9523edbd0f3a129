// The paper's security properties. The wrong party makes a well-formed, correctly signed message
// and hands it straight to a node: first to an orderer, then inside a block, as if an orderer were
// its accomplice.
#include "tests/support/fixtures.h"
#include "tests/support/sim_cluster.h"

namespace bbox::test {
namespace {

using ::testing::StartsWith;
using Edit = std::function<void(msp::Config&)>;

class Property : public ::testing::Test {
 protected:
  const TestNetwork& network() const { return cluster.network(); }
  const ledger::Sensor& sensor_named(const std::string& name) const {
    return *must(cluster.ledger().registry().resolve(name));
  }

  Bytes update(const Edit& edit, const SimCluster::Names& signers) const {
    msp::Config next = cluster.config();
    edit(next);
    return network().config_update(next, signers);
  }

  // What a copy of a peer makes of the transaction in a block of its own.
  std::string at_commit(const Bytes& transaction) {
    MemoryStore disk = cluster.disk("group1-peer1");
    ledger::Ledger copy = must(ledger::Ledger::open(disk, network().genesis()));
    const auto type = must(ledger::Transaction::parse(transaction)).payload().has_config()
                          ? ledger::BlockType::config
                          : ledger::BlockType::data;
    const auto extension =
        must(copy.tip().extend(share(network().block(copy.tip(), {transaction}, type))));
    const pb::TransactionOutcome outcome = must(copy.commit(extension)).transactions(0);
    EXPECT_EQ(copy.config().sequence != cluster.config().sequence,
              type == ledger::BlockType::config && outcome.reason() == pb::VALID);
    return ledger::name_of(outcome.refused_readings().empty()
                               ? outcome.reason()
                               : outcome.refused_readings(0).reason());
  }

  void expect_refused(const Bytes& transaction, const std::string& reason) {
    const Height before = cluster.tip().height;
    EXPECT_THAT(cluster.submit(transaction), StartsWith(reason));
    EXPECT_EQ(cluster.tip().height, before);
    EXPECT_EQ(at_commit(transaction), reason);
  }

  SimCluster cluster{{.groups = 2}};
  sim::Device boiler = cluster.enroll("boiler");
};

using S1 = Property;
using S3 = Property;
using S6 = Property;
using S7 = Property;

TEST_F(S1, BlockFromAnOrdererThatTheMspHasNotAdmittedIsNotTaken) {
  for (const char* signer : {"stranger", "group1-peer2", "msp"}) {
    pb::Message message;
    message.mutable_deliver()->set_block(network().block(
        cluster.tip(), {network().readings({boiler.sign("x")})}, ledger::BlockType::data, signer));
    cluster.inject("orderer1", "group1-peer1", message);
    cluster.inject("orderer1", "orderer2", message);
  }
  cluster.run_for(1s);
  EXPECT_EQ(cluster.tip().height, Height{1});
}

TEST_F(S1, OrdererCannotAdmitItselfOrAnother) {
  for (const char* signer : {"orderer4", "orderer1", "group1"})
    expect_refused(update(adding("orderer4"), {signer}), "unauthorised");
  cluster.start("orderer4", msp::Role::orderer);
  cluster.run_for(1s);
  EXPECT_FALSE(cluster.linked("orderer1", "orderer4"));
}

TEST_F(S1, AdminThatTheMspHasNotAdmittedFormsNoGroup) {
  expect_refused(update(
                     [](msp::Config& config) {
                       config.groups.push_back({"rogue", key_for("rogue").public_key()});
                     },
                     {"rogue", "group1"}),
                 "unauthorised");
  expect_refused(network().enrolment("pump", device_for("pump"), "rogue"), "unauthorised");
}

TEST_F(S1, PeerNeedsBothTheMspAndItsAdminAndUntilThenItsSignatureIsWorthless) {
  for (const char* signer : {"msp", "group1"})
    expect_refused(update(adding("newcomer", "group1"), {signer}), "unauthorised");
  expect_refused(
      network().readings({boiler.sign("x")}, {"newcomer", "group1-peer1", "group1-peer2"}),
      "unauthorised");
  expect_refused(network().readings({boiler.sign("x")}, {"group1-peer1", "newcomer"}),
                 "unauthorised");
  EXPECT_EQ(cluster.change(adding("newcomer", "group1"), {"msp", "group1"}), "valid");
}

TEST_F(S3, AdminCannotManageAnotherGroup) {
  expect_refused(
      network().approved(enrolment_payload("pump", device_for("pump"), "group1"), {"group2"}),
      "unauthorised");
  expect_refused(network().approved(revocation_of(sensor_named("boiler")), {"group2"}),
                 "unauthorised");
  expect_refused(
      network().approved(renewal_of(sensor_named("boiler"), device_for("other")), {"group2"}),
      "unauthorised");
  expect_refused(update(adding("newcomer", "group1"), {"msp", "group2"}), "unauthorised");
  expect_refused(update(revoking("group1-peer1"), {"group2"}), "unauthorised");
  expect_refused(
      update([](msp::Config& config) { config.groups[0].max_verifications = 1; }, {"group2"}),
      "unauthorised");
}

TEST_F(S3, AdminCannotPassAnotherGroupsSensorOffAsItsOwn) {
  pb::Payload payload = revocation_of(sensor_named("boiler"));
  payload.mutable_sensors()->set_group("group2");
  EXPECT_THAT(cluster.submit(network().approved(payload, {"group2"})), StartsWith("wrong_group"));
  EXPECT_FALSE(sensor_named("boiler").revoked);
}

TEST_F(S3, TransferTakesBothAdmins) {
  for (const char* signer : {"group1", "group2"})
    expect_refused(
        network().approved(transfer_of(sensor_named("boiler"), "group2"), {signer, "msp"}),
        "unauthorised");
}

TEST_F(S3, PeersOfAnotherGroupCanNeitherRecordNorRevokeASensor) {
  const SimCluster::Names coalition = cluster.peers("group2");
  EXPECT_EQ(at_commit(network().readings({boiler.sign("x")}, coalition)), "wrong_group");
  expect_refused(network().approved(revocation_of(sensor_named("boiler")), coalition),
                 "unauthorised");
}

TEST_F(S6, OnlyTheMspChangesPolicyAndConfiguration) {
  const Edit weaken = [](msp::Config& config) {
    config.policy = must(msp::Policy::parse("'any.peer'"));
  };
  expect_refused(update(weaken, {}), "unauthorised");
  expect_refused(
      update(weaken, {"group1", "group2", "orderer1", "orderer2", "orderer3", "group1-peer1"}),
      "unauthorised");
  expect_refused(update(rekeying("msp", "usurper"), {"usurper"}), "unauthorised");
  EXPECT_EQ(cluster.change(weaken), "valid");
}

TEST_F(S6, NothingRidesAlongWithWhatAnAdminOrAnOrdererMaySign) {
  ASSERT_EQ(cluster.change(adding("orderer4")), "valid");
  const Edit own = [](msp::Config& config) { config.groups[0].agreement = 100ms; };
  const Edit promote = [](msp::Config& config) { config.nodes.back().learner = false; };
  const std::vector<Edit> riders{[](msp::Config& config) { config.block_timeout = 1s; },
                                 [](msp::Config& config) { config.nodes[0].address.port = 1; },
                                 [](msp::Config& config) { config.next_node_id = {1'000}; },
                                 rekeying("group1", "other"),
                                 revoking("group1-peer1"),
                                 revoking("group2")};
  for (const Edit& rider : riders) {
    expect_refused(update(
                       [&](msp::Config& config) {
                         own(config);
                         rider(config);
                       },
                       {"group1", "other"}),
                   "unauthorised");
    expect_refused(update(
                       [&](msp::Config& config) {
                         promote(config);
                         rider(config);
                       },
                       {"orderer1", "other"}),
                   "unauthorised");
  }
  expect_refused(update(promote, {"orderer4"}), "unauthorised");
  EXPECT_EQ(cluster.change(own, {"group1"}), "valid");
}

TEST_F(S6, UpdateThatIsStaleReplayedOrForAnotherNetworkIsRefused) {
  const Bytes winner = update([](msp::Config& config) { config.block_timeout = 6ms; }, {"msp"});
  const Bytes loser = update([](msp::Config& config) { config.block_timeout = 7ms; }, {"msp"});
  msp::Config elsewhere = cluster.config();
  elsewhere.block_bytes = 4'096;
  expect_refused(TestNetwork(elsewhere).config_update(cluster.config()), "unauthorised");

  ASSERT_EQ(cluster.submit(winner), "valid");
  expect_refused(loser, "stale");
  EXPECT_EQ(at_commit(winner), "stale");
}

TEST_F(S7, OnlyTheDesignatedPartyRevokes) {
  for (const char* name : {"orderer3", "group1", "group1-peer3"}) {
    expect_refused(update(revoking(name), {"orderer1", "group1", "group2", "group1-peer1"}),
                   "unauthorised");
  }
  expect_refused(network().approved(revocation_of(sensor_named("boiler")), {"msp", "group1-peer1"}),
                 "unauthorised");
}

TEST_F(S7, RevokedPeerLosesItsLinksAndItsSignatureFromThatBlockOn) {
  const Bytes earlier =
      network().readings({boiler.sign("before")}, {"group1-peer3", "group1-peer2"});
  const Bytes later = network().readings({boiler.sign("after")}, {"group1-peer1", "group1-peer3"});
  ASSERT_EQ(cluster.submit(earlier), "valid");
  ASSERT_EQ(cluster.change(revoking("group1-peer3")), "valid");

  EXPECT_FALSE(cluster.linked("group1-peer1", "group1-peer3"));
  EXPECT_FALSE(cluster.linked("orderer1", "group1-peer3"));
  expect_refused(later, "unauthorised");
  EXPECT_THAT(cluster.readings("boiler"), ElementsAre(Seen{1, "before", "recorded", 2}));
}

TEST_F(S7, RevokedOrdererSignsNoMoreBlocks) {
  ASSERT_EQ(cluster.change(revoking("orderer3")), "valid");
  EXPECT_THAT(error_of(cluster.tip().extend(share(
                  network().block(cluster.tip(), {"x"}, ledger::BlockType::data, "orderer3")))),
              HasSubstr("not a voting orderer"));
}

TEST_F(S7, RevokedAdminIsReplacedWithoutLosingTheGroup) {
  ASSERT_EQ(cluster.change(revoking("group1")), "valid");
  expect_refused(network().enrolment("pump", device_for("pump")), "unauthorised");
  cluster.broadcast(boiler.sign("meanwhile"));
  cluster.run_until_quiet();

  ASSERT_EQ(cluster.change(rekeying("group1", "successor")), "valid");
  expect_refused(network().approved(revocation_of(sensor_named("boiler")), {"group1"}),
                 "unauthorised");
  EXPECT_EQ(
      cluster.submit(network().approved(revocation_of(sensor_named("boiler")), {"successor"})),
      "valid");
  EXPECT_THAT(cluster.readings("boiler"), ElementsAre(Seen{1, "meanwhile"}));
}

TEST_F(S7, RevokedSensorIsHeardNoMoreAndKeepsItsHistory) {
  cluster.broadcast(boiler.sign("before"));
  cluster.run_until_quiet();
  ASSERT_EQ(cluster.submit(network().approved(revocation_of(sensor_named("boiler")), {"group1"})),
            "valid");

  const Bytes frame = boiler.sign("after");
  cluster.broadcast(frame);
  cluster.run_for(2s);
  EXPECT_EQ(at_commit(network().readings({frame})), "revoked");
  EXPECT_THAT(cluster.readings("boiler", true), ElementsAre(Seen{1, "before"}));
}

}  // namespace
}  // namespace bbox::test
