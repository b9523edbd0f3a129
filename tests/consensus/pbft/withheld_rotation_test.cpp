// A liar alone has the block that changes an honest orderer's key. It shows the new configuration
// to whoever asks, and gives the block to nobody.
#include "core/proto/pbft.pb.h"
#include "tests/support/fixtures.h"
#include "tests/support/sim_cluster.h"

namespace bbox::test {
namespace {

TEST(WithheldRotation, OrdererThatRestartsStillVotesByItsOldKeyAndThenByTheNewOne) {
  SimCluster cluster({.orderers = 4, .consensus = msp::Consensus::pbft});
  sim::Device boiler = cluster.enroll("boiler");
  const auto has_rotation = [&](const std::string& name) {
    return cluster.chain(name).config().sequence == 1;
  };
  cluster.tamper = [&](const std::string& from, const std::string& to, pb::Message& message) {
    if (from == "orderer4" && has_rotation(from)) return false;
    return to == "orderer4" || !must(decode<pb::PbftMessage>(message.consensus())).has_commit();
  };
  cluster.prepare_key("orderer2", "fresh");
  msp::Config next = cluster.config();
  rekeying("orderer2", "fresh")(next);
  pb::Message update;
  update.mutable_submit()->set_transaction(cluster.network().config_update(next));
  cluster.inject("", "orderer1", update);
  ASSERT_TRUE(cluster.run_until([&] { return has_rotation("orderer4"); }));
  const Digest withheld = cluster.chain("orderer4").tip().hash;

  // At its first start it learns of the rotation, and at its second it must still have both keys.
  for (int starts = 0; starts < 2; ++starts) {
    cluster.kill("orderer2");
    cluster.start("orderer2");
    cluster.run_for(1s);
  }
  ASSERT_FALSE(has_rotation("orderer2"));
  EXPECT_EQ(cluster.key_name("orderer2"), "orderer2");

  cluster.kill("orderer4");
  cluster.tamper = nullptr;
  cluster.broadcast(boiler.sign("21.5"));
  cluster.run_until_quiet();
  EXPECT_EQ(cluster.chain("orderer2").hash_at({2}), withheld);
  EXPECT_EQ(cluster.key_name("orderer2"), "fresh");
  EXPECT_THAT(cluster.readings("boiler"), SizeIs(1));
}

}  // namespace
}  // namespace bbox::test
