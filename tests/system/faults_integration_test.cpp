// Attacks, outages and bad disks, against real processes.
#include <csignal>
#include <list>

#include <boost/json/parse.hpp>

#include "core/strings.h"
#include "ledger/store/rocks_files.h"
#include "net/http/server.h"
#include "tests/support/live_cluster.h"
#include "tests/support/test_network.h"

namespace bbox::test {
namespace {

using ::testing::ContainsRegex;

Words attack_command(const std::string& kind, Words more = {}) {
  more.insert(more.begin(), {"sensor-sim", "--attack", kind, "--sensors", "2", "--rate", "100",
                             "--duration", "400ms"});
  return more;
}

std::string attack(const LiveCluster& cluster, const std::string& kind, const Words& more = {}) {
  return cluster.output_of(attack_command(kind, more));
}

Words replay_of(const LiveCluster& cluster, const std::string& name, int lines) {
  Random random(1);
  std::string text;
  for (int i = 0; i < lines; ++i) text += to_hex(random.bytes(100)) + "\n";
  return {"sensor-sim", "--replay", cluster.scratch().write(name, text), "--name", name, "--wait"};
}

// Large ones, and so few that an attack earns no alarm beyond the first burst of each sensor.
void cut_few_blocks(const LiveCluster& cluster) {
  cluster.output_of({"admin", "config", "set", "--block-timeout", "200ms"});
}

void expect_replayed(const LiveCluster& cluster, const std::string& name) {
  EXPECT_TRUE(eventually([&] { return cluster.heads_agree(); }));
  EXPECT_TRUE(cluster.output_of({"readings", "--sensor", name, "--format", "raw", "--all"}) ==
              contents_of(cluster.scratch() / name));
}

TEST(HeavyLoad, NodesWithAnyNumberOfWorkersAreKilledAndTheirBulkFilesLoseNothing) {
  const LiveCluster cluster({}, false);
  for (const auto& [node, workers] :
       {std::pair("group1-peer1", 0), {"group1-peer2", 4}, {"orderer1", 4}}) {
    const Path settings = cluster.folder() / node / "node.yaml";
    cluster.scratch().write(settings,
                            contents_of(settings) + fmt::format("workers: {}\n", workers));
  }
  cluster.up();
  // At this rate, a block is otherwise large enough for a bulk file only if the machine stalls.
  cut_few_blocks(cluster);
  const auto has_bulk_files = [&](const std::string& node) {
    return !must(ledger::files_in(cluster.folder() / node / "data", ".bulk")).empty();
  };
  Job replay(cluster.with(replay_of(cluster, "press", 100'000)));
  ASSERT_TRUE(
      eventually([&] { return has_bulk_files("group1-peer2") && has_bulk_files("orderer1"); }));
  for (const char* node : {"group1-peer2", "orderer1"}) cluster.signal(node, SIGKILL);
  cluster.up();
  const Outcome outcome = replay.finish();
  ASSERT_EQ(outcome.status, 0) << outcome.err;

  expect_replayed(cluster, "press");
  for (const char* node : {"group1-peer1", "group1-peer2", "orderer1"})
    EXPECT_EQ(cluster.verify(node).status, 0) << node;
}

TEST(Attacks, EachReportsWhatTheLedgerMadeOfIt) {
  const LiveCluster cluster;
  EXPECT_THAT(attack(cluster, "echo"),
              AllOf(ContainsRegex("true readings +38 confirmed, 2 disputed"),
                    ContainsRegex("of those, served +0")));
  EXPECT_THAT(
      attack(cluster, "echo", {"--no-seal"}),
      AllOf(ContainsRegex("true readings +40 disputed"), ContainsRegex("attacker's +40 disputed")));
  EXPECT_THAT(attack(cluster, "replace"),
              AllOf(ContainsRegex("attacker's +4 forged"), ContainsRegex("alarms +4 forged")));
  EXPECT_THAT(attack(cluster, "replace", {"--no-seal"}), ContainsRegex("of those, served +4"));
  // With one peer the count is exact even while readings commit.
  EXPECT_THAT(attack(LiveCluster({"--orderers", "1", "--peers", "1"}), "replay"),
              AllOf(ContainsRegex("alarms +none"), ContainsRegex("dropped by peers +80 replayed")));
  EXPECT_THAT(attack(cluster, "replay"), ContainsRegex("alarms +none"));
  cut_few_blocks(cluster);
  EXPECT_THAT(attack(cluster, "clone"), AllOf(ContainsRegex("true readings +40 disputed"),
                                              ContainsRegex("alarms +32 conflict")));
  EXPECT_THAT(attack(cluster, "flood"),
              AllOf(ContainsRegex("true readings +38 confirmed, 2 recorded"),
                    ContainsRegex("attacker's +none")));
  EXPECT_LT(std::ranges::count(contents_of(cluster.folder() / "group1-peer1/node.log"), '\n'), 300);
  EXPECT_EQ(cluster.verify("group1-peer1").status, 0);
}

// The sender reaches the peers one after another, and a true frame that reaches one only after its
// commit counts as replayed too. So the policy asks for a fourth peer, which is away until the
// three have heard everything.
TEST(Attacks, EachOfThreePeersDropsEveryReplayedFrameAndNoOther) {
  const LiveCluster cluster({"--peers", "4"});
  cluster.output_of({"admin", "policy", "set", "AtLeast(4, 'own.peer')"});
  cluster.signal("group1-peer4", SIGTERM);
  Job attacker(cluster.with(attack_command("replay")));
  for (const char* name : {"group1-peer1", "group1-peer2", "group1-peer3"}) {
    const Address peer = cluster.address(name, "http");
    boost::json::value frames;
    EXPECT_TRUE(eventually([&] {
      frames = http_get(peer, "/v1/status").json().at("frames");
      return number_at(frames, "accepted") + number_at(frames, "replayed") >= 120;
    }));
    EXPECT_EQ(number_at(frames, "accepted"), 40) << name;
    EXPECT_EQ(number_at(frames, "replayed"), 80) << name;
  }
  cluster.up();
  EXPECT_THAT(attacker.finish().out, AllOf(ContainsRegex("true readings +38 confirmed, 2 recorded"),
                                           ContainsRegex("alarms +none"),
                                           ContainsRegex("dropped by peers +240 replayed\n")));
}

TEST(Attacks, AlarmShowsBothVersionsInTheApiTheCommandAndTheLog) {
  const LiveCluster cluster({"--orderers", "1", "--peers", "1"});
  cut_few_blocks(cluster);
  attack(cluster, "echo", {"--no-seal", "--prefix", "a"});
  const boost::json::array alarms =
      boost::json::parse(cluster.output_of({"alarms", "--json"})).at("alarms").as_array();
  ASSERT_THAT(alarms, SizeIs(32));
  EXPECT_EQ(text_at(alarms[0], "kind"), "conflict");
  EXPECT_EQ(number_at(alarms[0], "index"), 1);
  EXPECT_THAT(text_at(alarms[0], "sensor"), ::testing::StartsWith("a-"));
  EXPECT_EQ(text_at(alarms[0].at("versions").at(1), "text"), "forged");
  EXPECT_THAT(cluster.output_of({"alarms"}), HasSubstr("| disputed: forged"));
  EXPECT_THAT(
      contents_of(cluster.folder() / "group1-peer1/node.log"),
      ContainsRegex("alarm: conflict at reading 1 of group1/a-1-temperature.*celsius.*\"forged\""));

  boost::json::array paged;
  const Address peer = cluster.address("group1-peer1", "http");
  for (std::string target = "/v1/alarms?limit=3"; !target.empty();) {
    const boost::json::value page = http_get(peer, target).json();
    for (const auto& alarm : array_at(page, "alarms")) paged.push_back(alarm);
    target = text_at(page, "next");
  }
  EXPECT_TRUE(paged == alarms);
}

TEST(Faults, SensorReturnsAfterAMillionUnheardFramesWithNoAdminAction) {
  const LiveCluster cluster;
  sim::Device roamer = device_for("roamer", 1'000'001);
  cluster.output_of({"sensor", "enroll", "roamer", "--group", "group1", "--public-key",
                     roamer.public_key().hex(), "--length", "1000001"});
  while (roamer.signatures_left() > 1) roamer.sign("");
  const Address peer = cluster.address("group1-peer1", "http");

  cluster.broadcast(roamer.sign("back"));
  ASSERT_TRUE(eventually(
      [&] { return number_at(http_get(peer, "/v1/sensors/roamer").json(), "readings") == 1; }));
  EXPECT_EQ(cluster.verify("group1-peer1").status, 0);
}

// hyperledger/fabric issues 4162 and 4094. A limit on file size stands in for a full disk.
TEST(Faults, NodeWhoseDiskFillsReportsItAndResumesWhole) {
  const LiveCluster cluster;
  std::list<Job> cramped;
  for (const auto& [name, role] :
       {std::pair("orderer1", "orderer"), std::pair("group1-peer1", "peer")}) {
    const std::string config = text_at(cluster.node(name), "config");
    cluster.signal(name, SIGTERM);
    cramped.emplace_back(
        Words{"-c", fmt::format("ulimit -f 300; exec '{}' node --role {} --config '{}'",
                                BBOX_BINARY, role, config)},
        "/bin/bash");
    ASSERT_TRUE(eventually([&, node = name] { return flag_at(cluster.node(node), "healthy"); }));
  }
  cluster.output_of(replay_of(cluster, "machine", 3'000));
  for (Job& job : cramped) {
    const Outcome outcome = job.finish();
    EXPECT_EQ(outcome.status, 1);
    EXPECT_THAT(outcome.err,
                ContainsRegex("error: cannot write to the data folder .*File too large"));
  }
  cluster.up();
  expect_replayed(cluster, "machine");
  for (const char* name : {"orderer1", "group1-peer1"}) EXPECT_EQ(cluster.verify(name).status, 0);
}

TEST(Faults, FrameHeardJustBeforeASigkillIsCommittedAfterTheRestart) {
  const LiveCluster cluster({"--orderers", "1", "--peers", "1"});
  sim::Device boiler = device_for("boiler");
  cluster.output_of({"sensor", "enroll", "boiler", "--group", "group1", "--public-key",
                     boiler.public_key().hex(), "--length", "1000"});
  const Address peer = cluster.address("group1-peer1", "http");
  for (const std::string& orderer : cluster.orderers()) cluster.signal(orderer, SIGKILL);
  cluster.broadcast(boiler.sign("21.5"));
  const auto spooled = [&] {
    return number_at(http_get(peer, "/v1/status").json(), "spooled") == 1;
  };
  ASSERT_TRUE(eventually(spooled));
  // The answer shows that the peer has had those 50 ms, however busy the machine is.
  const Instant heard = Now::read().instant;
  ASSERT_TRUE(eventually([&] { return Now::read().instant > heard + 50ms && spooled(); }));
  cluster.signal("group1-peer1", SIGKILL);
  cluster.up();
  EXPECT_TRUE(eventually([&] {
    return cluster.output_of({"readings", "--sensor", "boiler", "--format", "raw"}) == "21.5\n";
  }));
}

TEST(Faults, IdleAndUnreadConnectionsAreLimitedAndStallNothing) {
  const LiveCluster cluster({"--orderers", "1", "--peers", "1"});
  cluster.output_of(replay_of(cluster, "first", 10'000));
  const Address http = cluster.address("group1-peer1", "http");
  std::vector<Descriptor> held;
  const auto hold = [&](const Address& address, ByteView request) {
    held.push_back(connect_and_send(address, request));
  };
  for (int i = 0; i < 3; ++i)
    hold(http, "GET /v1/sensors/first/readings?limit=10000 HTTP/1.1\r\nHost: localhost\r\n\r\n");
  for (size_t i = 0; i < net::HttpLimits::kConnections; ++i) {
    hold(http, "");
    hold(cluster.ports()[0], "");
  }
  EXPECT_EQ(http_get(http, "/healthz").status, 503);
  cluster.output_of(replay_of(cluster, "second", 100));
  held.clear();
  EXPECT_TRUE(eventually([&] { return http_get(http, "/healthz").status == 200; }));
}

TEST(Faults, ShortRunOfRandomKillsLosesNothing) {
  const PortRange ports;
  const Outcome outcome =
      Job({"ONLY=kill", "RATE=1000", Path(BBOX_SOURCE_DIR) / "scripts/chaos", "12",
           consensus_under_test(), std::to_string(ports[0].port), BBOX_BINARY},
          "/usr/bin/env")
          .finish();
  EXPECT_EQ(outcome.status, 0) << outcome.out << outcome.err;
  EXPECT_THAT(outcome.out, HasSubstr("12  kill"));
}

TEST(Faults, ShortRunOfRandomFaultsLosesNothing) {
  const PortRange ports;
  const Outcome outcome =
      Job({"12", consensus_under_test(), std::to_string(ports[0].port), BBOX_BINARY},
          Path(BBOX_SOURCE_DIR) / "scripts/chaos")
          .finish();
  EXPECT_EQ(outcome.status, 0) << outcome.out << outcome.err;
  EXPECT_THAT(outcome.out, HasSubstr("12 faults"));
}

}  // namespace
}  // namespace bbox::test
