#include <boost/json/parse.hpp>
#include <boost/json/serialize.hpp>

#include "peer/api/receipt_json.h"
#include "tests/support/fixtures.h"
#include "tests/support/sim_cluster.h"

namespace bbox::test {
namespace {

using Change = std::function<void(const std::string& what)>;

// Makes every small change to the value in turn, and takes each back.
void alter_each(boost::json::value& value, const std::string& place, const Change& check) {
  const boost::json::value original = value;
  const auto attempt = [&](boost::json::value other, const std::string& what) {
    value = std::move(other);
    check(place + " " + what);
    value = original;
  };
  attempt(original.is_null() ? boost::json::value(0) : nullptr, "of another type");
  if (original.is_bool()) attempt(!original.get_bool(), "flipped");
  if (original.is_number()) attempt(original.to_number<uint64_t>() + 1, "raised");
  if (const auto* text = original.if_string()) {
    for (size_t at = 0; at < text->size(); at += 1 + text->size() / 24) {
      boost::json::string changed = *text;
      changed[at] = changed[at] == '1' ? '2' : '1';
      attempt(changed, fmt::format("at {}", at));
    }
  }
  for (size_t i = 0; original.is_array() && i < original.get_array().size(); ++i) {
    boost::json::array items = original.get_array();
    items.push_back(items[i]);
    attempt(items, "with an item twice");
    items.pop_back();
    items.erase(items.begin() + i);
    attempt(items, "without an item");
    alter_each(value.at(i), fmt::format("{}[{}]", place, i), check);
  }
  if (!original.is_object()) return;
  boost::json::object larger = original.get_object();
  larger["approved"] = true;
  attempt(larger, "with another field");
  for (const auto& [key, unused] : original.get_object())
    alter_each(value.at(key), place + "." + std::string(key), check);
}

class Receipts : public ::testing::TestWithParam<msp::Consensus> {
 protected:
  boost::json::value receipt_for(const sim::Device& device, uint32_t index, size_t nth = 0) const {
    const ledger::Ledger& ledger = cluster.ledger();
    const ledger::Sensor& chain = *ledger.registry().find(sensor_id_of(device.public_key()));
    const auto receipt = must(ledger::Receipt::gather(
        ledger, chain, must(ledger.history().read_one(chain, index)).at(nth).version));
    return peer::to_json(receipt, must(examine(receipt, genesis())), genesis());
  }

  // With the status that the ledger gives, or another, signed by these peers.
  boost::json::value attested(uint32_t index, size_t nth, const SimCluster::Names& peers,
                              std::optional<ledger::Status> status = std::nullopt) const {
    const ledger::Ledger& ledger = cluster.ledger();
    const ledger::Sensor& chain = *must(ledger.registry().resolve("boiler"));
    const auto versions = must(ledger.history().read_one(chain, index));
    auto claim = ledger::StatusClaim::of(versions.at(nth), versions, ledger.tip().height);
    claim.status = status.value_or(claim.status);
    auto receipt = must(ledger::Receipt::gather(ledger, chain, versions.at(nth).version, claim));
    const Bytes subject = must(examine(receipt, genesis())).subject;
    for (const std::string& name : peers)
      receipt.attestations.push_back(
          {cluster.network().id(name), cluster.peer(name).sign_status(subject)});
    return peer::to_json(receipt, must(examine(receipt, genesis())), genesis());
  }

  Result<ledger::ReceiptFacts> check(const boost::json::value& receipt) const {
    return BBOX_TRY(peer::verify_receipt(boost::json::serialize(receipt), genesis())).facts;
  }

  void send(const Bytes& frames) {
    cluster.broadcast(frames);
    cluster.run_until_quiet();
  }

  const ledger::Genesis& genesis() const { return cluster.network().genesis(); }

  SimCluster cluster{{.orderers = 4, .consensus = GetParam()}};
  sim::Device boiler = cluster.enroll("boiler", sensor::kSealed, 100);
};

TEST_P(Receipts, HoldAcrossNewKeysAndARenewalAndNoFieldCanBeAltered) {
  send(boiler.sign("first"));
  for (const std::string name : {"orderer1", "group1-peer1"}) {
    cluster.prepare_key(name, name + "-next");
    ASSERT_EQ(cluster.change(rekeying(name, name + "-next"), {"msp", "group1"}), "valid");
    cluster.run_until_quiet();
  }
  sim::Device renewed = device_for("boiler again", 100, sensor::kSealed);
  const ledger::Sensor& old = *must(cluster.ledger().registry().resolve("boiler"));
  ASSERT_EQ(cluster.submit(cluster.network().approved(renewal_of(old, renewed), {"group1"})),
            "valid");
  cluster.run_for(2s);
  send(renewed.sign("21.5"));
  send(renewed.sign("21.6"));
  ASSERT_EQ(cluster.change(revoking("group1-peer3")), "valid");
  cluster.excused = {"group1-peer3"};
  cluster.run_until_quiet();

  EXPECT_EQ(must(check(receipt_for(boiler, 1))).seal, ledger::Seal::unchecked);
  boost::json::value receipt = receipt_for(renewed, 1);
  const ledger::ReceiptFacts facts = must(check(receipt));
  EXPECT_EQ(facts.sensor, "boiler");
  EXPECT_EQ(facts.index, 101);
  EXPECT_EQ(facts.payload, "21.5");
  EXPECT_EQ(facts.seal, ledger::Seal::matches);
  EXPECT_EQ(facts.config_sequence, 2);
  EXPECT_THAT(facts.witnesses, SizeIs(3));

  int changes = 0;
  alter_each(receipt, "", [&](const std::string& what) {
    ++changes;
    EXPECT_FALSE(check(receipt)) << what;
  });
  EXPECT_GT(changes, 500);
  EXPECT_TRUE(check(receipt));
  const std::string twice = R"({"text":"99",)" + boost::json::serialize(receipt).substr(1);
  EXPECT_EQ(error_of(peer::verify_receipt(twice, genesis())), "it has a field twice");
}

TEST_P(Receipts, ShowAForgedVersionAsSuchAndAreOfNoUseInAnotherNetwork) {
  const Bytes frame = boiler.sign("true");
  send(frame + altered(frame, "fake"));
  send(boiler.sign("next"));
  EXPECT_EQ(must(check(receipt_for(boiler, 1, 0))).seal, ledger::Seal::matches);
  EXPECT_EQ(must(check(receipt_for(boiler, 1, 1))).seal, ledger::Seal::broken);

  boost::json::value receipt = receipt_for(boiler, 1);
  const TestNetwork other({.groups = 2});
  receipt.at("network") = other.genesis().tip.network.hex();
  EXPECT_THAT(error_of(peer::verify_receipt(boost::json::serialize(receipt), other.genesis())),
              HasSubstr("the reading's block"));
  receipt.at("version") = 3;
  EXPECT_THAT(error_of(check(receipt)), HasSubstr("version 3"));
}

TEST_P(Receipts, ProveConfirmedOnlyByAMajoritysSignaturesWhichAlsoFixTheRivals) {
  send(boiler.sign("true"));
  const Bytes next = boiler.sign("next");
  send(next);
  send(sim::forged(next, 1, "fake"));
  const SimCluster::Names majority{"group1-peer1", "group1-peer3"};
  EXPECT_FALSE(must(check(receipt_for(boiler, 1))).confirmed);
  EXPECT_FALSE(must(check(attested(1, 0, {"group1-peer2"}))).confirmed);
  EXPECT_FALSE(must(check(attested(1, 1, majority))).confirmed);
  EXPECT_FALSE(must(check(attested(1, 1, {"group1-peer2"}, ledger::Status::confirmed))).confirmed);
  EXPECT_THROW(attested(1, 0, {"group1-peer2", "group1-peer2"}), std::runtime_error);
  EXPECT_THROW(attested(2, 0, majority, ledger::Status::confirmed), std::runtime_error);

  boost::json::value receipt = attested(1, 0, majority);
  EXPECT_TRUE(must(check(receipt)).confirmed);
  EXPECT_EQ(receipt.at("rivals").at(0).at("text"), "fake");
  alter_each(receipt, "", [&](const std::string& what) { EXPECT_FALSE(check(receipt)) << what; });
}

TEST_P(Receipts, SignaturesOnAStatusDoNotHoldForARepeatOfTheReadingInAnotherBlock) {
  const Bytes frame = boiler.sign("true");
  send(frame);
  send(boiler.sign("next"));
  ASSERT_EQ(cluster.submit(cluster.network().readings({frame})), "valid");
  auto [receipt, facts] = must(
      peer::verify_receipt(boost::json::serialize(attested(1, 0, cluster.peers())), genesis()));
  ASSERT_TRUE(facts.confirmed);

  const ledger::Sensor& chain = *must(cluster.ledger().registry().resolve("boiler"));
  ledger::Version repeat = must(cluster.ledger().history().read_one(chain, 1)).front().version;
  repeat.set_height(cluster.tip().height.value);
  receipt.readings = must(ledger::Receipt::gather(cluster.ledger(), chain, repeat)).readings;
  EXPECT_THAT(error_of(examine(receipt, genesis())), HasSubstr("signature on the status"));
}

INSTANTIATE_TEST_SUITE_P(Engines, Receipts,
                         ::testing::Values(msp::Consensus::raft, msp::Consensus::pbft));

TEST(Merkle, EachLeafsPathLeadsToTheRootAndNoOtherLeafs) {
  std::vector<Bytes> leaves;
  while (leaves.size() < 20) {
    leaves.push_back(std::to_string(leaves.size()));
    const std::vector<ByteView> views(leaves.begin(), leaves.end());
    for (size_t i = 0; i < views.size(); ++i) {
      const auto path = ledger::merkle_path(views, i);
      EXPECT_EQ(ledger::merkle_root(views[i], path), ledger::merkle_root(views));
      EXPECT_NE(ledger::merkle_root("other", path), ledger::merkle_root(views));
    }
  }
}

}  // namespace
}  // namespace bbox::test
