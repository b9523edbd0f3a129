// What earlier releases stored must open whole. Never change a fixture; add one for each new
// format.
#include "cli/forward/forward_state.h"
#include "ledger/ledger.h"
#include "ledger/store/rocks_store.h"
#include "orderer/orderer.h"
#include "peer/peer.h"
#include "sensor-sim/label.h"
#include "sensor-sim/state_file.h"
#include "tests/support/live_cluster.h"
#include "tests/support/sim_cluster.h"

namespace bbox::test {
namespace {

template <int Version>
class StoredBy : public ::testing::TestWithParam<std::string> {
 protected:
  StoredBy() {
    tool_output({"tar", "-xzf",
                 Path(BBOX_SOURCE_DIR) / "tests/fixtures" /
                     fmt::format("v{}-{}.tar.gz", Version, GetParam()),
                 "-C", folder.path()});
  }

  std::string verify(const std::string& name) const {
    return output_of(
        {"ledger", "verify", "--data", folder / name, "--genesis", folder / "genesis.block"});
  }

  ledger::Genesis genesis() const { return must(ledger::Genesis::load(folder / "genesis.block")); }

  msp::Identity identity(const std::string& name) const {
    return {must(PrivateKey::load(folder / (name + ".key"))), genesis().tip.network};
  }

  const TempFolder folder;
};

using Version1 = StoredBy<1>;
using Version2 = StoredBy<2>;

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
  const auto store = must(ledger::open_store(folder / "peer"));
  const auto peer = must(peer::Peer::open(*store, genesis(), identity("peer"), 1));
  const std::vector<Seen> readings = readings_in(peer->ledger(), "boiler");
  ASSERT_THAT(readings, SizeIs(300));
  for (const Seen& reading : readings) EXPECT_EQ(reading.payload, std::to_string(reading.index));
  EXPECT_TRUE(must(peer->ledger().alarms_above({})));
  EXPECT_EQ(peer->spooled(), 5);

  const auto journal = must(ledger::open_store(folder / "orderer"));
  const auto orderer = must(orderer::Orderer::open(*journal, genesis(), identity("orderer"), 1));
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
  const auto store = must(ledger::open_store(folder / "peer"));
  const auto peer = must(peer::Peer::open(*store, genesis(), identity("peer"), 1));
  EXPECT_THAT(readings_in(peer->ledger(), "boiler"), SizeIs(300));
  EXPECT_EQ(peer->spooled(), 5);
}

TEST_P(Version2, FoldersSegmentsSnapshotAndReceiptVerify) {
  for (const char* name : {"peer", "orderer", "segments"})
    EXPECT_THAT(verify(name), StartsWith(contents_of(folder / "verify.txt"))) << name;
  const auto offline = [&](Words words) {
    words.insert(words.end(), {"--genesis", folder / "genesis.block"});
    return output_of(words);
  };
  EXPECT_THAT(offline({"ledger", "verify", "--data", folder / "peer", "--from-snapshot"}),
              HasSubstr("started from the snapshot"));
  EXPECT_THAT(offline({"receipt", "verify", folder / "receipt.json", "--require", "confirmed"}),
              HasSubstr("99.9"));
  EXPECT_THAT(
      offline({"readings", "--data", folder / "segments", "--sensor", "boiler", "--fields"}),
      HasSubstr("t=300 °C"));
  EXPECT_EQ(offline({"readings", "--data", folder / "segments", "--sensor", "vat", "--format",
                     "raw", "--group-key", folder / "group.key"}),
            "1\n2\n3\n4\n5\n");
}

TEST_P(Version2, NodesOpenTheirFoldersWithEveryReadingTheTagKeysAndTheSpool) {
  const auto store = must(ledger::open_store(folder / "peer"));
  const auto peer = must(peer::Peer::open(*store, genesis(), identity("peer"), 1));
  const std::vector<Seen> readings = readings_in(peer->ledger(), "bulk");
  ASSERT_THAT(readings, SizeIs(3'400));
  for (const Seen& reading : readings)
    ASSERT_EQ(reading.payload, fmt::format("{} {:x<990}", reading.index, ""));
  EXPECT_THAT(readings_in(peer->ledger(), "unpacked"), SizeIs(40));
  EXPECT_EQ(peer->spooled(), 5);
  EXPECT_THAT(peer->condition().warnings, Each(Not(HasSubstr("tag keys"))));

  const auto journal = must(ledger::open_store(folder / "orderer"));
  const auto orderer = must(orderer::Orderer::open(*journal, genesis(), identity("orderer"), 1));
  EXPECT_EQ(orderer->chain().tip().hash, peer->ledger().tip().hash);
  EXPECT_FALSE(orderer->consensus().recovering);
}

TEST_P(Version2, KeyedSensorAndForwarderGoOnFromTheirFiles) {
  const sim::Device device = must(must(sim::StateFile::open(folder / "sensor.state")).load());
  EXPECT_EQ(device.signatures_left(), 999 - 305);
  EXPECT_EQ(device.tag_key().hex() + "\n", contents_of(folder / "tag.key"));
  EXPECT_EQ(must(sim::parse_label(contents_of(folder / "label.txt"))).public_key(),
            device.public_key().view());

  cli::ForwardState state = must(cli::ForwardState::open(folder / "forward.state", "readings"));
  EXPECT_TRUE(state.check_network(genesis().tip.network.hex()));
  EXPECT_THAT(state.after(), Not(IsEmpty()));
}

INSTANTIATE_TEST_SUITE_P(Engines, Version1, ::testing::Values("raft", "pbft"));
INSTANTIATE_TEST_SUITE_P(Engines, Version2, ::testing::Values("raft", "pbft"));

}  // namespace
}  // namespace bbox::test
