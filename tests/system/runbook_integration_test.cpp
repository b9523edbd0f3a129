// Brings about each symptom of the runbook, and runs its commands as they stand in the manual.
#include <csignal>

#include <boost/json/parse.hpp>

#include "core/strings.h"
#include "tests/support/live_cluster.h"

namespace bbox::test {
namespace {

class Runbook : public ::testing::Test {
 protected:
  void SetUp() override { replay("first"); }

  std::string sh(const std::string& script) const {
    const Outcome outcome = shell(cluster, script);
    if (outcome.status != 0) throw std::runtime_error(script + outcome.out + outcome.err);
    return outcome.out + outcome.err;
  }

  std::string follow(const std::string& heading, const std::string& before = "") const {
    return sh(before + "\n" + commands_in("operations.md", heading));
  }

  void replay(const std::string& name) const {
    sh("seq 300 >lines; bbox sensor-sim --cluster plant --replay lines --wait --name " + name);
  }

  void expect_whole(const Words& sensors) const {
    cluster.up();
    for (const std::string& name : sensors) {
      EXPECT_TRUE(eventually([&] {
        return cluster.run({"readings", "--sensor", name, "--format", "raw"}).out ==
               contents_of(cluster.scratch() / "lines");
      })) << name;
    }
    replay("afterwards");
    cluster.catch_up();
    for (const auto& node : cluster.nodes())
      EXPECT_EQ(cluster.verify(text_at(node, "name")).err, "");
  }

  Job start(const std::string& name, const std::string& environment = "A=") const {
    return Job({environment, "ASAN_OPTIONS=verify_asan_link_order=0", BBOX_BINARY, "node",
                "--config", cluster.folder() / name / "node.yaml"},
               "/usr/bin/env");
  }

  // `cluster up` would wait for them to be healthy.
  void start_in_background(const std::string& names) const {
    sh("for node in " + names + "; do bbox node --config $node/node.yaml &>>$node/node.log & done");
  }

  bool comes_to_say(const std::string& name, const std::string& words) const {
    const Address address = addresses.at(name);
    return eventually(
        [&] { return http_get(address, "/healthz").body.find(words) != std::string::npos; });
  }

  void wipe_orderers() const {
    cluster.down();
    sh("rm -rf plant/orderer*/data plant/etcd*/data");
  }

  const LiveCluster cluster;
  const std::map<std::string, Address> addresses = [&] {
    std::map<std::string, Address> all;
    for (const auto& node : cluster.nodes())
      all[text_at(node, "name")] = must(Address::parse(text_at(node, "http")));
    return all;
  }();
};

TEST_F(Runbook, TheDataFolderIsDamaged) {
  // A frame that only this peer's spool holds.
  sh("bbox sensor provision pump --group group1 --length 100 --out pump --cluster plant");
  for (const std::string& name : cluster.orderers()) cluster.signal(name, SIGKILL);
  sh("echo on | bbox sensor send --state pump/sensor.state --to " +
     cluster.address("group1-peer1", "udp").text());
  ASSERT_TRUE(eventually([&] {
    return number_at(http_get(addresses.at("group1-peer1"), "/v1/status").json(), "spooled") == 1;
  }));
  cluster.signal("group1-peer1", SIGKILL);
  sh("rm plant/group1-peer1/data/CURRENT");
  for (int starts = 0; starts < 2; ++starts) {
    EXPECT_THAT(start("group1-peer1").finish().err,
                AllOf(HasSubstr("CURRENT is missing; the data folder is damaged"),
                      HasSubstr("bbox ledger repair --config")));
  }
  EXPECT_THAT(follow("The data folder is damaged"), HasSubstr("1 spooled frame"));
  expect_whole({"first"});
  EXPECT_EQ(cluster.output_of({"readings", "--sensor", "pump", "--format", "raw"}), "on\n");
}

TEST_F(Runbook, DamagedOldBlockNeedsNoCommand) {
  replay("second");
  cluster.down();
  for (const auto& file :
       std::filesystem::directory_iterator(cluster.folder() / "group1-peer1/data")) {
    Bytes bytes = file.path().extension() == ".blob" ? contents_of(file) : "";
    // The header names its column family, and that of the blocks is number 1.
    if (bytes.empty() || bytes.at(8) != 1) continue;
    bytes.at(bytes.size() / 4) ^= 1;
    cluster.scratch().write(file, bytes);
  }
  EXPECT_EQ(cluster.verify("group1-peer1").status, 1);
  cluster.up();
  EXPECT_TRUE(eventually([&] {
    return contents_of(cluster.folder() / "group1-peer1/node.log").find("repaired block") !=
           std::string::npos;
  }));
  expect_whole({"first", "second"});
}

TEST_F(Runbook, ZeroedLastSectorOfEveryLogNeedsNoCommand) {
  replay("second");
  for (const auto& [name, address] : addresses) cluster.signal(name, SIGKILL);
  sh(R"(for log in plant/{orderer,group}*/data/*.log; do
    size=$(stat -c %s "$log"); truncate -s $((size > 0 ? (size - 1) / 512 * 512 : 0)) "$log"
    truncate -s "$size" "$log"
  done)");
  expect_whole({"first"});
}

TEST_F(Runbook, OtherNodesHaveBlocksThatThisLedgerLacks) {
  cluster.output_of({"ledger", "export", "--out", cluster.scratch() / "plant.archive"});
  wipe_orderers();
  sh("rm -rf plant/group*/data");
  start_in_background("plant/orderer*");
  EXPECT_TRUE(comes_to_say("orderer1", "cannot tell how far the ledger goes; start group1-peer1"));
  cluster.down();
  follow("Other nodes have blocks that this ledger lacks");
  expect_whole({"first"});
}

TEST_F(Runbook, NoNodeHasTheLostBlocksAndThenTheLedgerHasForked) {
  cluster.down();
  sh("mkdir copy; cp -a plant/{orderer*,group1-peer[12]} copy");
  cluster.up();
  replay("lost");
  cluster.catch_up();
  wipe_orderers();
  sh("for node in copy/*; do rm -r plant/${node#*/}; done; mv copy/* plant; mv plant/group1-peer3 "
     ".");
  follow("No node has the lost blocks");
  cluster.up();
  replay("kept");

  sh("mv group1-peer3 plant");
  start_in_background("plant/group1-peer3");
  for (const auto& [name, address] : addresses) {
    EXPECT_TRUE(comes_to_say(name, "the ledger has forked")) << name;
    EXPECT_THAT(http_get(address, "/metrics").body, HasSubstr("bbox_forked 1"));
    EXPECT_THAT(cluster.verify(name).err, HasSubstr("the ledger has forked"));
  }
  const Outcome status = run({"cluster", "status", cluster.folder()});
  EXPECT_EQ(status.status, 1);
  EXPECT_THAT(status.err, HasSubstr("bbox ledger resolve --keep HASH"));
  const std::string hash =
      text_at(http_get(addresses.at("orderer1"), "/v1/status").json().at("fork"), "rival");

  follow("The ledger has forked", "HASH=" + hash);
  expect_whole({"first", "lost", "kept"});
  const auto report = boost::json::parse(cluster.verify("group1-peer1", {"--json"}).out);
  EXPECT_EQ(number_at(report.at("statuses"), "confirmed"), 4 * 299);
}

TEST_F(Runbook, TheSpoolIsNotDraining) {
  EXPECT_THAT(sh("bbox cluster status plant"),
              HasSubstr("can take the failure of 1 more orderer, and of 1 more peer"));
  for (const char* name : {"group1-peer2", "group1-peer3"}) cluster.signal(name, SIGKILL);
  EXPECT_THAT(follow("The spool is not draining"), HasSubstr("the network cannot commit"));
  expect_whole({"first"});
}

TEST_F(Runbook, ThisNodesClockIsBehindTheNetworks) {
  cluster.signal("group1-peer1", SIGTERM);
  sh("echo $((100 - EPOCHSECONDS)) >plant/group1-peer1/clock");
  const Job peer =
      start("group1-peer1",
            "LD_PRELOAD=" + (Path(BBOX_BINARY).parent_path() / "libbbox_faults.so").string());
  ASSERT_TRUE(comes_to_say("group1-peer1", "days behind the network's"));
  replay("second");
  EXPECT_EQ(cluster.output_of({"readings", "--until", "2020-01-01", "--format", "raw"}), "");
  EXPECT_THAT(http_get(addresses.at("group1-peer1"), "/metrics").body,
              HasSubstr("bbox_clock_offset_seconds -1"));
  EXPECT_TRUE(eventually([&] { return peer.errors().find("clock is") != std::string::npos; }));
  EXPECT_THAT(follow("This node's clock is behind the network's"), HasSubstr("clock"));
  sh("rm plant/group1-peer1/clock");
  EXPECT_TRUE(comes_to_say("group1-peer1", R"({"healthy":true})"));
}

TEST_F(Runbook, ANodeHasLostItsKey) {
  cluster.signal("orderer2", SIGKILL);
  sh("rm plant/orderer2/identity.key");
  follow("A node has lost its key");
  cluster.signal("orderer1", SIGKILL);
  replay("with-its-vote");
}

}  // namespace
}  // namespace bbox::test
