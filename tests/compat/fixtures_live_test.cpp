// What earlier releases stored must open whole. Never change a fixture; add one for each new
// format.
#include "ledger/ledger.h"
#include "ledger/store/rocks_store.h"
#include "orderer/orderer.h"
#include "peer/peer.h"
#include "tests/support/live_cluster.h"
#include "tests/support/sim_cluster.h"

namespace bbox::test {
namespace {

class Version1 : public ::testing::TestWithParam<std::string> {
 protected:
  Version1() {
    tool_output({"tar", "-xzf",
                 Path(BBOX_SOURCE_DIR) / "tests/fixtures" / ("v1-" + GetParam() + ".tar.gz"), "-C",
                 folder.path()});
  }

  std::string verify(const std::string& name) const {
    return output_of(
        {"ledger", "verify", "--data", folder / name, "--genesis", folder / "genesis.block"});
  }

  const TempFolder folder;
};

TEST_P(Version1, FoldersArchiveAndReceiptVerify) {
  for (const char* name : {"peer", "orderer", "ledger.archive"})
    EXPECT_THAT(
        verify(name),
        ::testing::StartsWith(
            contents_of(folder / "verify.txt") +
            "versions: 2 recorded, 303 confirmed, 2 disputed, 2 forged, 0 unproven\n5 alarms"))
        << name;
  EXPECT_THAT(output_of({"receipt", "verify", folder / "receipt.json", "--genesis",
                         folder / "genesis.block"}),
              AllOf(HasSubstr("reading 7 of boiler"), HasSubstr("matches the sensor's next key")));
}

TEST_P(Version1, NodesOpenTheirFoldersWithEveryReadingAndTheSpool) {
  const auto genesis = must(ledger::Genesis::load(folder / "genesis.block"));
  const auto identity = [&](const std::string& name) {
    return msp::Identity(must(PrivateKey::load(folder / (name + ".key"))), genesis.tip.network);
  };
  const auto store = must(ledger::open_store(folder / "peer"));
  const auto peer = must(peer::Peer::open(*store, genesis, identity("peer"), 1));
  const std::vector<Seen> readings = readings_in(peer->ledger(), "boiler");
  ASSERT_THAT(readings, SizeIs(300));
  for (const Seen& reading : readings) EXPECT_EQ(reading.payload, std::to_string(reading.index));
  EXPECT_TRUE(must(peer->ledger().alarms_above({})));
  EXPECT_EQ(peer->spooled(), 5);

  const auto journal = must(ledger::open_store(folder / "orderer"));
  const auto orderer = must(orderer::Orderer::open(*journal, genesis, identity("orderer"), 1));
  EXPECT_EQ(orderer->chain().tip().hash, peer->ledger().tip().hash);
  EXPECT_FALSE(orderer->consensus().recovering);
}

TEST_P(Version1, FoldersArePackedWithEveryStatusAndTheSpool) {
  for (const char* name : {"peer", "orderer"}) {
    const std::string before = verify(name);
    EXPECT_THAT(output_of({"ledger", "compact", "--data", folder / name}),
                HasSubstr("packed blocks 0 to"));
    EXPECT_EQ(verify(name), before);
  }
  const auto genesis = must(ledger::Genesis::load(folder / "genesis.block"));
  const msp::Identity identity(must(PrivateKey::load(folder / "peer.key")), genesis.tip.network);
  const auto store = must(ledger::open_store(folder / "peer"));
  const auto peer = must(peer::Peer::open(*store, genesis, identity, 1));
  EXPECT_THAT(readings_in(peer->ledger(), "boiler"), SizeIs(300));
  EXPECT_EQ(peer->spooled(), 5);
}

INSTANTIATE_TEST_SUITE_P(Engines, Version1, ::testing::Values("raft", "pbft"));

}  // namespace
}  // namespace bbox::test
