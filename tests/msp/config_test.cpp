#include "msp/config.h"

#include "msp/config_change.h"
#include "msp/topology.h"
#include "tests/support/fixtures.h"
#include "tests/support/test_network.h"

namespace bbox::test {
namespace {

std::string problem_with(const std::function<void(msp::Config&)>& change) {
  msp::Config config = config_for({});
  change(config);
  return error_of(config.validate());
}

TEST(Config, SurvivesEncoding) {
  msp::Config config =
      config_for({.groups = 2, .policy = "AtLeast(2, 'any.peer')", .own_signature_counts = false});
  config.groups[1].agreement = 40ms;
  config.nodes[2].learner = true;
  const msp::Config decoded = must(msp::Config::decode(config.encode()));
  EXPECT_EQ(decoded.nodes, config.nodes);
  EXPECT_EQ(decoded.groups, config.groups);
  EXPECT_EQ(decoded.encode().SerializeAsString(), config.encode().SerializeAsString());
}

TEST(Config, DuplicatesAreRefused) {
  EXPECT_EQ(problem_with([](auto& config) { config.nodes[1].name = "Orderer1"; }),
            "the name \"Orderer1\" is taken");
  EXPECT_EQ(problem_with([](auto& config) { config.nodes[1].key = config.msp.keys().front(); }),
            "orderer2 has the same key as msp");
  EXPECT_THAT(problem_with([](auto& config) { config.nodes[1].address = config.nodes[0].address; }),
              HasSubstr("same address"));
  EXPECT_THAT(problem_with([](auto& config) { config.nodes[1].name = "../x"; }),
              HasSubstr("cannot name a node"));
}

TEST(Config, PolicyThatAGroupCannotMeetIsRefused) {
  EXPECT_THAT(error_of(config_for({.policy = "AtLeast(4, 'own.peer')"}).validate()),
              HasSubstr("group1 could never meet"));
  EXPECT_THAT(error_of(config_for({.peers = 1, .own_signature_counts = false}).validate()),
              HasSubstr("own signature does not count"));
  EXPECT_THAT(error_of(config_for({.policy = "'gruop1.peer'"}).validate()),
              HasSubstr("did you mean \"group1\"?"));
}

TEST(Config, PbftWithTooFewOrderersIsRefusedWithTheNumberNeeded) {
  EXPECT_EQ(problem_with([](auto& config) { config.consensus = msp::Consensus::pbft; }),
            "pbft needs at least 4 voting orderers, and there would be 3");
}

TEST(Config, VotersChangeOneAtATime) {
  const msp::Config current = config_for({});
  msp::Config next = current;
  next.add(node_for("orderer4", ""));
  EXPECT_THAT(error_of(msp::check_succession(current, next)), HasSubstr("must join as a learner"));
  next.nodes.back().learner = true;
  next.nodes.erase(next.nodes.begin());
  EXPECT_TRUE(msp::check_succession(current, next));
  next.nodes.erase(next.nodes.begin());
  EXPECT_THAT(error_of(msp::check_succession(current, next)), HasSubstr("one at a time"));
}

TEST(Config, NodeIdsAreNeverReused) {
  const msp::Config current = config_for({});
  msp::Config next = current;
  next.nodes.back().name = "impostor";
  EXPECT_THAT(error_of(msp::check_succession(current, next)),
              HasSubstr("has the id of another node"));
}

TEST(Identity, SignatureHoldsForOnePurposeInOneNetwork) {
  const msp::Identity identity(key_for("a"), {{1}});
  const Bytes signature = identity.sign(msp::Purpose::block, "bytes");
  EXPECT_TRUE(msp::verify(identity.key(), {{1}}, msp::Purpose::block, "bytes", signature));
  EXPECT_FALSE(msp::verify(identity.key(), {{2}}, msp::Purpose::block, "bytes", signature));
  EXPECT_FALSE(msp::verify(identity.key(), {{1}}, msp::Purpose::approval, "bytes", signature));
  EXPECT_FALSE(msp::verify(identity.key(), {{1}}, msp::Purpose::block, "bytez", signature));
  EXPECT_FALSE(
      msp::verify(identity.key(), {{1}}, msp::Purpose::block, "bytes", signature.substr(1)));
}

TEST(Topology, PeersLinkToOtherGroupsOnlyWhereThePolicyNamesThem) {
  const auto dialled = [](const std::string& policy, const std::string& name) {
    const msp::Config config =
        config_for({.orderers = 1, .groups = 3, .peers = 2, .policy = policy});
    std::vector<std::string> names;
    for (const msp::Node* node : msp::nodes_to_dial(config, key_for(name).public_key()))
      names.push_back(node->name);
    return names;
  };
  EXPECT_THAT(dialled("'own.peer'", "group3-peer2"), ElementsAre("orderer1", "group3-peer1"));
  EXPECT_THAT(dialled("'group1.peer'", "group3-peer1"),
              ElementsAre("orderer1", "group1-peer1", "group1-peer2"));
  EXPECT_THAT(dialled("'own.peer'", "newcomer"), ElementsAre("orderer1"));
}

}  // namespace
}  // namespace bbox::test
