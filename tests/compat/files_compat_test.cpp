// Today's program on the folders and files that the release wrote.
#include "consensus/pbft/log.h"
#include "core/proto/store.pb.h"
#include "core/strings.h"
#include "ledger/store/keys.h"
#include "ledger/store/rocks_store.h"
#include "orderer/orderer.h"
#include "peer/peer.h"
#include "tests/compat/promises.h"
#include "tests/compat/stored_plant.h"

namespace bbox::test {
namespace {

std::map<Bytes, Bytes> records_in(const ledger::Store& store, ledger::Table table) {
  std::map<Bytes, Bytes> records;
  must(store.scan({table, ""}, "", [&](ByteView key, ByteView value) -> Result<bool> {
    records.emplace(key, value);
    return true;
  }));
  return records;
}

Promises keys_in(const ledger::Store& store) {
  using enum ledger::Table;
  Promises keys;
  for (const ledger::Table table : {blocks, state, journal, pages}) {
    for (const auto& [key, value] : records_in(store, table))
      keys.insert(fmt::format("table {} has the key {}", static_cast<int>(table), printable(key)));
  }
  return keys;
}

TEST_F(UnderEachEngineStored, FoldersTheArchiveAndTheReceiptVerify) {
  Words ledgers{file("ledger.archive")};
  for (const auto& node : plant->nodes()) ledgers.push_back(text_at(node, "data"));
  for (const std::string& ledger : ledgers) {
    const Words verify{"ledger", "verify", "--data", ledger, "--genesis", genesis()};
    const std::string released = output_of(verify, released_program());
    const std::string today = output_of(verify);
    for (const std::string_view line : split(released, '\n'))
      EXPECT_THAT(today, HasSubstr(std::string(line))) << ledger;
  }
  EXPECT_THAT(output_of({"receipt", "verify", file("receipt.json"), "--genesis", genesis()}),
              AllOf(HasSubstr("reading 7 of boiler"), HasSubstr("matches the sensor's next key")));
}

// A node can rebuild much that it no longer finds, and so hide that a key has changed.
TEST_F(UnderEachEngineStored, SameBlocksAreStoredUnderTheSameKeysUnlessTheFormatHasANewVersion) {
  for (const char* role : {"orderer", "peer"}) {
    const TempFolder folder;
    const auto imported_by = [&](const Path& program, const char* name) {
      output_of({"ledger", "import", file("ledger.archive"), "--data", folder / name, "--genesis",
                 genesis(), "--role", role},
                program);
      return must(ledger::open_store_read_only(folder / name));
    };
    const auto released = imported_by(released_program(), "released");
    const auto today = imported_by(BBOX_BINARY, "today");
    const auto label = must(released->get_message<pb::StoreLabel>(ledger::keys::label()));
    ASSERT_TRUE(label) << "the label has another key";
    if (must(label).version() ==
        must(must(today->get_message<pb::StoreLabel>(ledger::keys::label()))).version()) {
      EXPECT_THAT(broken(keys_in(*released), keys_in(*today)), IsEmpty()) << role;
    }
    EXPECT_EQ(run({"ledger", "compare", folder / "released", folder / "today"}).status, 0);
  }
}

// Votes and spooled frames are nowhere else. A record that can be damaged unnoticed is not read.
TEST_F(UnderEachEngineStored, EveryKindOfRecordInAJournalIsRead) {
  const auto first_block = must(ledger::Genesis::load(genesis()));
  for (const auto& node : plant->nodes()) {
    const Path data = text_at(node, "data");
    const auto store = must(ledger::open_store(data));
    const msp::Identity identity(must(PrivateKey::load(data.parent_path() / "identity.key")),
                                 first_block.tip.network);
    const auto open = [&] {
      return text_at(node, "role") == "peer"
                 ? error_of(peer::Peer::open(*store, first_block, identity, 1))
                 : error_of(orderer::Orderer::open(*store, first_block, identity, 1));
    };
    ASSERT_EQ(open(), "no error");
    // PBFT's copy of a block is not parsed at the start. The next test has its key.
    std::set<Bytes> kinds{"eb"};
    for (const auto& [key, value] : records_in(*store, ledger::Table::journal)) {
      // A key is a name, and then perhaps a number, which starts with a zero byte.
      if (!kinds.insert(key.substr(0, key.find('\0'))).second) continue;
      must(store->write({{{{ledger::Table::journal, key}, "\xff"}}}));
      EXPECT_NE(open(), "no error") << data << " passes over " << printable(key);
      must(store->write({{{{ledger::Table::journal, key}, value}}}));
    }
  }
}

// A stopped cluster has these only by chance: an undecided block, and the proof against a liar.
TEST(ReleasedJournal, PbftFindsItsShortLivedRecordsUnderTheKeysOfVersion1) {
  pb::PbftEntry entry;
  entry.mutable_proposal()->mutable_ballot()->set_height(7);
  const auto log = must(
      consensus::pbft::Log::restore({{"e" + big_endian(uint64_t{7}), entry.SerializeAsString()},
                                     {"b" + big_endian(uint64_t{7}), "block"},
                                     {"x" + big_endian(uint32_t{2}), ""}}));
  const SharedBytes block = log.entries().at(Height{7}).block;
  EXPECT_EQ(block ? *block : "none", "block");
  EXPECT_TRUE(log.evidence().contains(NodeId{2}));
}

TEST_F(UnderEachEngineStored, ClusterCommitsItsSpoolsAndSensorsGoOnFromTheirStateFiles) {
  plant->up();
  const Outcome sent = shell(*plant, R"(
    seq 9 10 | bbox sensor send --state pump/sensor.state --group group1 --cluster plant
    seq 10 10 | bbox sensor send --state vat-2/sensor.state --group group2 --cluster plant)");
  ASSERT_EQ(sent.status, 0) << sent.err;
  for (const char* sensor : {"pump", "vat"}) {
    std::string payloads;
    eventually([&] {
      payloads = plant->output_of({"readings", "--sensor", sensor, "--all", "--format", "raw"});
      return std::ranges::count(payloads, '\n') >= 10;
    });
    EXPECT_EQ(payloads, "1\n2\n3\n4\n5\n6\n7\n8\n9\n10\n") << sensor;
  }
  plant->catch_up();
  plant->down();
  for (const auto& node : plant->nodes()) EXPECT_EQ(plant->verify(text_at(node, "name")).status, 0);
}

TEST_F(UnderEachEngineStored, SettingsProfilesLabelsAndPendingChangesAreTaken) {
  plant->up();
  const Outcome outcome = shell(*plant, R"sh(
    for settings in plant/*/node.yaml; do bbox node --check --config "$settings"; done
    for settings in bundles/*/*.yaml; do
      cp "plant/$(basename "$settings" .yaml)/identity.key" "${settings%.yaml}.key"
      bbox node --check --config "$settings"
    done
    bbox readings --sensor vat --format raw --profile plant/group2/profile.yaml
    bbox admin config apply network.yaml --cluster plant
    bbox admin config diff --cluster plant
    bbox sensor enroll --label "$(cat spare/label.txt)" --group group1 --cluster plant
    bbox sensor accept offer --profile plant/group2/profile.yaml
    bbox admin config sign update --profile plant/msp/profile.yaml
    bbox admin config submit update --cluster plant
    bbox admin approve request --code "$(cat code)" --profile plant/msp/profile.yaml)sh");
  EXPECT_EQ(outcome.status, 0) << outcome.err;
  for (const char* part :
       {"1\n2\n3\n4\n5\n6\n7\n8\n9\n", "nothing to change", "-> Majority('own.peer')",
        "enrolled group1/spare", "group1 -> group2", "-> 4ms", "+ group hall"})
    EXPECT_THAT(outcome.out, HasSubstr(part));
}

}  // namespace
}  // namespace bbox::test
