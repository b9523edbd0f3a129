// Starting nodes and clusters, well and badly.
#include <csignal>

#include "core/crypto/ed25519.h"
#include "net/sensors/udp.h"
#include "tests/support/live_cluster.h"

namespace bbox::test {
namespace {

void expect_one_error(const Outcome& outcome, int status, const std::string& text) {
  EXPECT_EQ(outcome.status, status) << outcome.err;
  EXPECT_THAT(outcome.err, AllOf(::testing::StartsWith("error: "), HasSubstr(text)));
  EXPECT_EQ(std::ranges::count(outcome.err, '\n'), 1) << outcome.err;
  EXPECT_EQ(outcome.out, "");
}

// Runs the first peer with one line of its settings replaced.
Outcome run_peer_with(const LiveCluster& cluster, const std::string& line,
                      const std::string& replacement) {
  std::string yaml = contents_of(cluster.folder() / "group1-peer1/node.yaml");
  const size_t start = yaml.find(line);
  yaml.replace(start, yaml.find('\n', start) - start, replacement);
  return run({"node", "--role", "peer", "--config",
              cluster.scratch().write("plant/group1-peer1/other.yaml", yaml)});
}

TEST(Cluster, StatusListsEveryNodeWhetherUpOrDown) {
  const LiveCluster cluster({}, false);
  const int nodes = under_pbft() ? 7 : 6;
  ASSERT_THAT(cluster.nodes(), SizeIs(nodes));
  for (const auto& node : cluster.nodes()) {
    for (const char* field :
         {"name", "role", "running", "pid", "height", "head", "http", "config", "data"})
      EXPECT_TRUE(node.as_object().contains(field)) << field;
    EXPECT_FALSE(flag_at(node, "running"));
  }
  expect_one_error(cluster.run({"readings", "--sensor", "a"}), 1,
                   "start them with bbox cluster up");

  cluster.up();
  const boost::json::value peer = cluster.node("group1-peer3");
  EXPECT_TRUE(flag_at(peer, "running"));
  EXPECT_EQ(text_at(peer, "group"), "group1");
  EXPECT_EQ(text_at(peer, "udp"), cluster.ports()[3 * nodes - 1].text());
  EXPECT_THAT(cluster.leader(), ::testing::StartsWith("orderer"));

  // Only what is not running is started.
  cluster.signal("orderer1", SIGKILL);
  EXPECT_FALSE(flag_at(cluster.node("orderer1"), "running"));
  EXPECT_THAT(output_of({"cluster", "up", cluster.folder(), "--detach"}),
              HasSubstr(fmt::format("started 1 of {}", nodes)));
  EXPECT_EQ(number_at(cluster.node("group1-peer3"), "pid"), number_at(peer, "pid"));
}

TEST(Cluster, InTheForegroundItStopsItsNodesWhenInterrupted) {
  const LiveCluster cluster({"--orderers", "1", "--peers", "1"}, false);
  Job job({"cluster", "up", cluster.folder()});
  ASSERT_TRUE(eventually([&] { return !job.output().empty(); }));
  job.signal(SIGINT);
  EXPECT_EQ(job.finish().status, 0);
  for (const auto& node : cluster.nodes()) EXPECT_FALSE(flag_at(node, "running"));
}

TEST(Cluster, InitNeverOverwritesAndKeepsKeysPrivate) {
  const LiveCluster cluster({}, false);
  const std::string genesis = contents_of(cluster.folder() / "genesis.block");
  expect_one_error(run({"cluster", "init", cluster.folder()}), 1, "already holds a cluster");
  EXPECT_EQ(contents_of(cluster.folder() / "genesis.block"), genesis);

  int keys = 0;
  for (const auto& file : std::filesystem::recursive_directory_iterator(cluster.folder())) {
    if (file.path().extension() != ".key") continue;
    EXPECT_EQ(static_cast<int>(file.status().permissions()), 0600) << file;
    ++keys;
  }
  EXPECT_EQ(keys, cluster.orderers().size() + 6);
}

TEST(Cluster, PortInUseIsNamedAndNothingIsLeftRunning) {
  const LiveCluster cluster({}, false);
  const Address taken = cluster.address("group1-peer2", "udp");
  const auto squatter = must(net::UdpSockets::bind(std::array{Located<Address>{taken, ""}}));
  expect_one_error(
      run({"cluster", "up", cluster.folder(), "--detach"}), 1,
      "group1-peer2/node.yaml:9: cannot listen on " + taken.text() + ": Address already in use");
  for (const auto& node : cluster.nodes()) EXPECT_FALSE(flag_at(node, "running"));
}

TEST(Node, BadSettingsGiveOneErrorWithFileAndLine) {
  const LiveCluster cluster({"--orderers", "1", "--peers", "1"}, false);
  expect_one_error(run_peer_with(cluster, "listen_address", "listen_adress: x"), 1,
                   "other.yaml:7: unknown key \"listen_adress\"; did you mean");
  expect_one_error(run_peer_with(cluster, "data:", "data: [a]"), 1,
                   "other.yaml:6: data: expected a path, found a list");
  expect_one_error(run_peer_with(cluster, "data:", "data: node.yaml"), 1,
                   "other.yaml:6: cannot create the folder");
  expect_one_error(run_peer_with(cluster, "genesis:", "genesis: missing"), 1,
                   "other.yaml:4: cannot read");
  expect_one_error(run_peer_with(cluster, "genesis:", "genesis: node.yaml"), 1,
                   "as a genesis block");
  expect_one_error(run_peer_with(cluster, "identity:", "identity: ../orderer1/identity.key"), 1,
                   "other.yaml:5: this is the key of orderer1");
  expect_one_error(run_peer_with(cluster, "http_address", "http_address: 0.0.0.0:1"), 1,
                   "other.yaml:8: 0.0.0.0:1 is not a loopback address");
}

TEST(Node, SecondProcessOnADataFolderOrAPortExitsAndNamesIt) {
  const LiveCluster cluster({"--orderers", "1", "--peers", "1"});
  const std::string data = text_at(cluster.node("group1-peer1"), "data");
  expect_one_error(run_peer_with(cluster, "data:", "data: data"), 1,
                   "other.yaml:6: the data folder " + data + " is locked");

  cluster.signal("group1-peer1", SIGTERM);
  expect_one_error(
      run_peer_with(cluster, "listen_address", "listen_address: " + cluster.ports()[0].text()), 1,
      "other.yaml:7: cannot listen on");
}

TEST(Node, ExitsZeroAtSigterm) {
  const LiveCluster cluster({"--orderers", "1", "--peers", "1"});
  cluster.signal("orderer1", SIGKILL);
  Job orderer({"node", "--role", "orderer", "--config", cluster.folder() / "orderer1/node.yaml"});
  ASSERT_TRUE(eventually([&] { return http_get(cluster.ports()[1], "/healthz").status == 200; }));
  orderer.signal(SIGTERM);
  EXPECT_EQ(orderer.finish().status, 0);
}

TEST(Commands, StrangersProfileIsTurnedAway) {
  const LiveCluster cluster({"--orderers", "1", "--peers", "1"});
  must(PrivateKey::generate().save(cluster.scratch() / "stranger.key"));
  const Path profile = cluster.scratch().write(
      "profile.yaml", "genesis: plant/genesis.block\nidentity: stranger.key\n");
  expect_one_error(run({"readings", "--sensor", "a", "--profile", profile}), 1,
                   "this key is not in the other side's configuration");
}

TEST(Commands, WrongUsageExitsTwo) {
  expect_one_error(run({}), 2, "expected a command");
  expect_one_error(run({"cluster", "stats"}), 2, "did you mean \"status\"?");
  expect_one_error(run({"node", "--role", "king", "--config", "x"}), 2,
                   "not one of orderer, peer, sensor-sim");
  expect_one_error(run({"readings", "--sensor", "a"}), 2, "give --cluster DIR or --profile FILE");
  expect_one_error(run({"sensor-sim", "--cluster", "x", "--loss", "2"}), 2,
                   "--loss: expected a number from 0 to 1");
  expect_one_error(run({"sensor-sim", "--cluster", "x", "--replay", "y"}), 2, "--name");
  EXPECT_THAT(output_of({"sensor", "enroll", "--help"}), HasSubstr("Example:"));
}

}  // namespace
}  // namespace bbox::test
