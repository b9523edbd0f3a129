// Archives, and what an auditor does with them.
#include <csignal>
#include <span>

#include "cli/cluster/local_etcd.h"
#include "tests/support/live_cluster.h"

namespace bbox::test {
namespace {

class Backup : public ::testing::Test {
 protected:
  void SetUp() override {
    replay("before", 300);
    cluster.output_of({"admin", "policy", "set", "AtLeast(2, 'own.peer')"});
    // More blocks than PBFT's watermarks are apart.
    cluster.output_of({"sensor-sim", "--rate", "50", "--duration", "2s", "--wait"});
    // No block follows the archive: a second peer's proposal of the same readings ends here.
    cluster.down();
    cluster.up();
    const std::string report = cluster.output_of({"ledger", "export", "--out", archive});
    head = report.substr(report.find("head ") + 5, 64);
  }

  void replay(const std::string& name, int lines) const {
    std::string text;
    for (int i = 0; i < lines; ++i) text += fmt::format("{}\n", i);
    cluster.output_of(
        {"sensor-sim", "--replay", cluster.scratch().write(name, text), "--name", name, "--wait"});
    EXPECT_EQ(raw(name), text);
  }

  std::string raw(const std::string& name) const {
    return cluster.output_of({"readings", "--sensor", name, "--format", "raw"});
  }

  Outcome verify(const Path& file) const {
    return run({"ledger", "verify", "--data", file, "--genesis", cluster.folder() / "genesis.block",
                "--expect-head", head});
  }

  void restore(const std::string& node) const {
    std::filesystem::remove_all(cluster.folder() / node / "data");
    output_of({"ledger", "import", archive, "--config", cluster.folder() / node / "node.yaml"});
  }

  // etcd remembers how far the ledger had come, until it is told to forget.
  void wipe_etcd() const {
    for (const cli::LocalEtcd& member : must(cli::LocalEtcd::load(cluster.folder())))
      std::filesystem::remove_all(member.folder / "data");
  }

  bool etcd_holds_blocks() const {
    const auto members = must(cli::LocalEtcd::load(cluster.folder()));
    return !members.empty() &&
           tool_output({"etcdctl", "--endpoints", members.front().endpoint.url(), "get", "--prefix",
                        "bbox/", "--keys-only"})
                   .find("/blocks/") != std::string::npos;
  }

  const LiveCluster cluster;
  const Path archive = cluster.scratch() / "plant.archive";
  std::string head;
};

TEST_F(Backup, WholeNetworkComesBackFromOneArchiveAndGoesOn) {
  const std::string readings = raw("before");
  const Words peers{"group1-peer1", "group1-peer2", "group1-peer3"};
  cluster.down();
  for (const Words& nodes : {cluster.orderers(), peers}) {
    for (const std::string& node : nodes) restore(node);
  }
  wipe_etcd();
  EXPECT_EQ(cluster.verify("group1-peer1", {"--expect-head", head}).status, 0);
  cluster.up();
  EXPECT_EQ(raw("before"), readings);
  replay("after", 10);

  // So does one orderer, from an archive that is now out of date.
  cluster.signal("orderer2", SIGKILL);
  restore("orderer2");
  cluster.up();
  replay("later", 10);
  ASSERT_TRUE(eventually([&] { return cluster.heads_agree(); }));
  EXPECT_THAT(output_of({"ledger", "compare", archive, cluster.folder() / "orderer2/data"}),
              AllOf(HasSubstr(head), HasSubstr("orderer2/data goes on to block")));
}

TEST_F(Backup, OrderersFetchWhatOthersHaveAndNeverBuildOnAnArchiveThatIsOutOfDate) {
  replay("newer", 10);
  // Otherwise the orderers would, rightly, have the newer blocks back from there.
  ASSERT_TRUE(eventually([&] { return !etcd_holds_blocks() && cluster.heads_agree(); }));
  const Path newest = cluster.scratch() / "newest.archive";
  cluster.output_of({"ledger", "export", "--out", newest});
  cluster.down();
  for (const std::string& orderer : cluster.orderers()) restore(orderer);
  cluster.up();
  replay("after", 10);
  EXPECT_TRUE(eventually([&] { return cluster.heads_agree(); }));
  EXPECT_THAT(output_of({"ledger", "compare", newest, cluster.folder() / "orderer1/data"}),
              HasSubstr("orderer1/data goes on to block"));
}

TEST_F(Backup, DamagedArchiveIsRefusedByBlockAndRestoresNothing) {
  EXPECT_THAT(verify(archive).out, HasSubstr("400 readings"));
  EXPECT_THAT(cluster.run({"ledger", "export", "--out", archive}).err, HasSubstr("already exists"));
  const Bytes whole = contents_of(archive);
  for (size_t at = 22; at < whole.size(); at += whole.size() / 15) {
    Bytes damaged = whole;
    damaged[at] ^= 1;
    EXPECT_THAT(verify(cluster.scratch().write("damaged", damaged)).err, HasSubstr("error: block "))
        << at;
  }
  EXPECT_THAT(verify(cluster.scratch().write("long", whole + "x")).err, HasSubstr("but goes on"));
  EXPECT_THAT(verify(cluster.scratch().write("new", "bbox ledger archive 2\n")).err,
              HasSubstr("version 2"));
  const Path cut = cluster.scratch().write("cut", whole.substr(0, whole.size() - 1));
  const Outcome import = run({"ledger", "import", cut, "--data", cluster.scratch() / "fresh",
                              "--genesis", cluster.folder() / "genesis.block"});
  EXPECT_THAT(import.err, HasSubstr("the archive is cut short"));
  EXPECT_FALSE(path_exists(cluster.scratch() / "fresh"));
}

TEST_F(Backup, CompareNamesTheBlockAtWhichTwoHistoriesPart) {
  const uint64_t height = number_at(cluster.node("group1-peer1"), "height");
  replay("one", 1);
  const Path one = cluster.scratch() / "one.archive";
  output_of({"ledger", "export", "--data", cluster.folder() / "group1-peer1/data", "--out", one});
  cluster.down();
  for (const auto& node : cluster.nodes()) restore(text_at(node, "name"));
  wipe_etcd();
  cluster.up();
  replay("other", 1);

  const Outcome outcome = run({"ledger", "compare", one, cluster.folder() / "group1-peer2/data"});
  EXPECT_EQ(outcome.status, 1);
  EXPECT_THAT(outcome.err, HasSubstr(fmt::format("they part at block {}:", height + 1)));
  const std::string at = std::to_string(height + 1);
  EXPECT_THAT(output_of({"ledger", "block", at, "--archive", one}), HasSubstr(R"("name":"one")"));
  EXPECT_THAT(cluster.output_of({"ledger", "block", at}), HasSubstr(R"("name":"other")"));
}

}  // namespace
}  // namespace bbox::test
