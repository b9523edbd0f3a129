// Retired keys and an MSP of several, as the orderers judge them with no command line in between.
#include "tests/support/fixtures.h"
#include "tests/support/sim_cluster.h"

namespace bbox::test {
namespace {

class GoverningKeys : public ::testing::Test {
 protected:
  static void share_msp(msp::Config& config) {
    config.msp = {{}, 2};
    for (const char* name : {"a", "b", "c"})
      config.msp.holders.push_back({name, key_for(name).public_key()});
  }

  static void edit(msp::Config& config) { config.block_timeout += 1ms; }

  SimCluster cluster;
};

TEST_F(GoverningKeys, RetiredKeyIsRefusedInAnyPlaceAndAfterARestart) {
  cluster.prepare_key("orderer1", "fresh");
  ASSERT_EQ(cluster.change(rekeying("orderer1", "fresh")), "valid");
  ASSERT_EQ(cluster.change(revoking("group1-peer3")), "valid");
  ASSERT_EQ(cluster.change(edit), "valid");
  for (const std::string& name : cluster.orderers()) {
    cluster.kill(name);
    cluster.start(name);
  }
  cluster.run_for(3s);
  EXPECT_THAT(cluster.change(rekeying("orderer1", "orderer1")), HasSubstr("retired from orderer1"));
  EXPECT_THAT(cluster.change(rekeying("group1", "orderer1")), HasSubstr("retired from orderer1"));
  EXPECT_THAT(cluster.change(adding("group1-peer3", "group1"), {"msp", "group1"}),
              HasSubstr("retired from group1-peer3"));
}

TEST_F(GoverningKeys, ThresholdCountsEachKeyOnceAndTheFormerKeyNotAtAll) {
  EXPECT_THAT(cluster.change(share_msp, {"msp", "a", "b"}), HasSubstr("the new key of c"));
  ASSERT_EQ(cluster.change(share_msp, {"msp", "a", "b", "c"}), "valid");
  for (const SimCluster::Names& signers : {SimCluster::Names{"a"}, {"a", "a"}, {"a", "msp"}})
    EXPECT_NE(cluster.change(edit, signers), "valid") << signers.back();
  EXPECT_EQ(cluster.change(edit, {"c", "a"}), "valid");
  EXPECT_EQ(cluster.audit(), "no error");
}

}  // namespace
}  // namespace bbox::test
