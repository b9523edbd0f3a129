// Slips that people make, and the way out of each.
#include <csignal>

#include "cli/cluster/local_etcd.h"
#include "core/strings.h"
#include "tests/support/live_cluster.h"

namespace bbox::test {
namespace {

const Words& small_cluster() {
  static const Words options{"--orderers", "1", "--peers", "1"};
  return options;
}

// The command with which a message ends.
std::string hint_in(const std::string& message) {
  const size_t start = message.rfind("bbox ");
  return message.substr(start, message.find('\n', start) - start);
}

std::string raw_readings(const LiveCluster& cluster, const std::string& sensor) {
  return cluster.run({"readings", "--sensor", sensor, "--format", "raw"}).out;
}

TEST(Slips, Utf16IntoSensorSendGivesTheReadings) {
  const LiveCluster cluster(small_cluster());
  const Outcome outcome = shell(cluster, R"(
    bbox sensor provision boiler --group group1 --keyed --length 9 --out boiler --cluster plant
    bbox sensor send --state boiler/sensor.state --cluster plant <)" BBOX_SOURCE_DIR
                                         "/tests/inputs/log-utf16.txt");
  ASSERT_EQ(outcome.status, 0) << outcome.err;
  EXPECT_TRUE(eventually([&] { return raw_readings(cluster, "boiler") == "21.5\n21.6\n"; }));
}

TEST(Slips, SensorSendSpendsNoKeyOnFramesThatNoPeerWouldTake) {
  const LiveCluster cluster({"--orderers", "1", "--peers", "1", "--groups", "2"});
  const Path state = cluster.scratch() / "boiler/sensor.state";
  const auto expect_refusal = [&](const std::string& options, const std::string& cause) {
    const std::string before = contents_of(state);
    const Outcome outcome =
        shell(cluster,
              "echo 1 | bbox sensor send --state boiler/sensor.state --cluster plant " + options);
    EXPECT_EQ(outcome.status, 1);
    EXPECT_THAT(outcome.err, HasSubstr(cause));
    EXPECT_TRUE(contents_of(state) == before);
  };
  output_of({"sensor", "provision", "boiler", "--length", "9", "--no-enroll", "--out",
             state.parent_path()});
  expect_refusal("", "not enrolled");
  // Peers keep such a frame for a while.
  const Outcome early = shell(cluster, R"(
    echo 21.5 | bbox sensor send --state boiler/sensor.state --group group1 --cluster plant &&
    bbox sensor enroll --label $(cat boiler/label.txt) --group group1 --cluster plant)");
  ASSERT_EQ(early.status, 0) << early.err;
  EXPECT_THAT(early.err, AllOf(StartsWith("warning: "), HasSubstr("not enrolled")));
  EXPECT_TRUE(eventually([&] { return raw_readings(cluster, "boiler") == "21.5\n"; }));
  EXPECT_THAT(shell(cluster, "echo 1 | bbox sensor send --state boiler --cluster plant").err,
              HasSubstr("the sensor's state is boiler/sensor.state"));
  expect_refusal("--group group2", "group1/boiler, which the peers of group2 do not take");
  expect_refusal("--to " + cluster.address("group2-peer1", "udp").text(),
                 "only peers of other groups");
  cluster.output_of({"sensor", "revoke", "boiler"});
  expect_refusal("--group group1", "revoked");
  expect_refusal("--to " + cluster.address("group1-peer1", "udp").text(), "revoked");
}

class InterruptedReplay : public ::testing::Test {
 protected:
  InterruptedReplay() {
    for (int i = 0; i < 300; ++i) rows += fmt::format("{},21.5\n", i);
    log = cluster.scratch().write("it's a log.csv", "title\nstep,celsius\n\n" + rows);
  }

  Words replay(const Words& options) const {
    Words words{"sensor-sim", "--replay", log, "--skip", "1", "--header", "--wait"};
    words.insert(words.end(), options.begin(), options.end());
    return cluster.with(words);
  }

  // Returns the hint, without the slow rate that it repeats.
  std::string interrupt(Words options) const {
    options.insert(options.end(), {"--rate", "2"});
    const std::string before = raw_readings(cluster, "boiler");
    Job job(replay(options));
    EXPECT_TRUE(eventually([&] { return raw_readings(cluster, "boiler").size() > before.size(); }));
    job.signal(SIGINT);
    const Outcome outcome = job.finish();
    EXPECT_EQ(outcome.status, 1);
    EXPECT_THAT(
        outcome.err,
        ContainsRegex("stopped before line [0-9]+ of .*log.csv, with [0-9]+ of 300 readings sent"));
    std::string hint = hint_in(outcome.err);
    return hint.erase(hint.find(" --rate 2"), 9);
  }

  void expect_to_finish_by(const std::string& hint) const {
    const Outcome outcome = shell(cluster, hint);
    ASSERT_EQ(outcome.status, 0) << outcome.err;
    EXPECT_EQ(raw_readings(cluster, "boiler"), rows);
    EXPECT_THAT(cluster.output_of({"readings", "--sensor", "boiler", "--fields", "--last", "1"}),
                HasSubstr("celsius"));
  }

  const LiveCluster cluster{small_cluster()};
  std::string rows;
  Path log;
};

TEST_F(InterruptedReplay, ResumesWithEveryLineOnce) {
  const std::string hint = interrupt({"--name", "boiler", "--keyed"});
  EXPECT_EQ(hint_in(run(replay({"--name", "boiler", "--keyed"})).err), hint);
  EXPECT_THAT(run(replay({"--name", "other", "--resume"})).err,
              HasSubstr("no replay of these lines"));
  expect_to_finish_by(interrupt({"--name", "boiler", "--keyed", "--resume"}));
  EXPECT_THAT(must(list_files(cluster.folder())), ElementsAre(cluster.folder() / "genesis.block"));
  EXPECT_THAT(run(replay({"--name", "boiler"})).err, HasSubstr("give another --name"));
}

TEST_F(InterruptedReplay, ProvisionedSensorResumesFromItsOwnState) {
  cluster.output_of({"sensor", "provision", "boiler", "--group", "group1", "--keyed", "--length",
                     "999", "--out", cluster.scratch() / "boiler"});
  expect_to_finish_by(interrupt({"--state", cluster.scratch() / "boiler/sensor.state"}));
}

// The reader of its output never reads, so the command is still at work when the signal comes.
TEST(Slips, CommandThatASignalEndsLeavesNoTemporaryFiles) {
  const LiveCluster cluster(small_cluster());
  cluster.output_of(
      {"sensor-sim", "--sensors", "1", "--rate", "5000", "--duration", "1s", "--wait"});
  const Path temporary = cluster.scratch() / "temporary";
  must(create_folder(temporary));
  const std::string command = fmt::format(
      "cd '{}'; export TMPDIR=temporary; exec '{}' readings --data plant/group1-peer1/data "
      "--genesis plant/genesis.block --format jsonl",
      cluster.scratch().path().string(), BBOX_BINARY);
  ASSERT_EQ(shell(cluster, "mkfifo pipe").status, 0);
  for (const int number : {SIGINT, SIGTERM, SIGHUP}) {
    Job job({"--default-signal", "bash", "-c", command + " 1<>pipe"}, "/usr/bin/env");
    ASSERT_TRUE(
        eventually([&] { return !shell(cluster, "find temporary -name CURRENT").out.empty(); }));
    job.signal(number);
    EXPECT_EQ(job.finish().status, 128 + number);
    EXPECT_TRUE(std::filesystem::is_empty(temporary)) << number;
  }
  EXPECT_EQ(shell(cluster, "(" + command + ") | head -n 1").err, "");
  EXPECT_TRUE(std::filesystem::is_empty(temporary));
}

TEST(Slips, TypoInOneNodesSettingsKeepsNoNodeFromStopping) {
  const LiveCluster cluster(small_cluster());
  const Path file = cluster.folder() / "orderer1/node.yaml";
  const std::string sound = contents_of(file);
  cluster.scratch().write(file, sound + "log_levle: [\n");
  const Outcome outcome = shell(cluster, R"(
    sed -i.sound 's/data: data/data: dta/' plant/group1-peer1/node.yaml
    bbox cluster stop --cluster plant
    mv plant/group1-peer1/node.yaml{.sound,})");
  cluster.scratch().write(file, sound);
  EXPECT_EQ(outcome.status, 0);
  EXPECT_EQ(outcome.out, "stopped 2 nodes\n");
  EXPECT_THAT(outcome.err, AllOf(StartsWith("warning: "), HasSubstr("orderer1/node.yaml:")));
  for (const auto& node : cluster.nodes()) EXPECT_FALSE(flag_at(node, "running"));
}

TEST(Slips, TypoInOneNodesSettingsHidesNeitherReadingsNorTheOtherNodes) {
  const LiveCluster cluster(small_cluster());
  cluster.output_of({"sensor-sim", "--sensors", "1", "--duration", "1", "--rate", "3", "--wait"});
  const std::string readings = cluster.output_of({"readings", "--format", "raw"});
  ASSERT_NE(readings, "");
  const Path file = cluster.folder() / "orderer1/node.yaml";
  const std::string sound = contents_of(file);
  cluster.scratch().write(file, sound + "log_levle: info\n");
  const Outcome status = cluster.run({"cluster", "status"});
  const Outcome again = cluster.run({"readings", "--format", "raw"});
  cluster.scratch().write(file, sound);
  EXPECT_EQ(status.status, 1);
  EXPECT_THAT(status.out, AllOf(::testing::ContainsRegex("orderer1 +orderer +[0-9].* up"),
                                ::testing::ContainsRegex("group1-peer1 +peer +[0-9].* up")));
  EXPECT_THAT(status.err, AllOf(HasSubstr("orderer1/node.yaml:"), HasSubstr("log_levle")));
  EXPECT_EQ(again.out, readings) << again.err;
}

TEST(Slips, CopyOfARunningClusterIsNotCalledUp) {
  const LiveCluster cluster(small_cluster());
  const Outcome outcome = shell(cluster, "cp -r plant copy; bbox cluster up copy --detach");
  EXPECT_EQ(outcome.status, 1);
  EXPECT_EQ(outcome.out, "");
  EXPECT_THAT(outcome.err, HasSubstr("already in use; if this folder is a copy"));
}

TEST(Slips, ClusterCommandsTakeTheWordsThatPeopleTry) {
  const LiveCluster cluster({"--consensus", "RAFT", "--orderers", "1", "--peers", "1"}, false);
  EXPECT_THAT(cluster.output_of({"cluster", "start", "--detach"}),
              HasSubstr("the console is at http://" +
                        cluster.address("group1-peer1", "http").text() + "/\n"));
  cluster.output_of({"cluster", "add", "peer"});
  EXPECT_THAT(cluster.output_of({"cluster", "status"}), HasSubstr("group1-peer2"));
  EXPECT_EQ(cluster.run({"cluster", "status", "elsewhere"}).status, 2);
  EXPECT_EQ(cluster.run({"cluster", "add", "pear"}).status, 2);
  EXPECT_EQ(run({"cluster", "status"}).status, 2);
}

TEST(Slips, ClusterUpWaitsForARestartedEtcdMember) {
  const LiveCluster cluster({"--consensus", "etcd", "--orderers", "1", "--peers", "1"});
  const cli::LocalEtcd member =
      must(cli::LocalEtcd::load(std::filesystem::canonical(cluster.folder()))).front();
  Process process = must(Process::find(must(member.pid())));
  process.signal(SIGKILL);
  ASSERT_TRUE(process.wait(30s));
  cluster.up();
  EXPECT_EQ(http_get(member.endpoint.address, "/health").status, 200);
}

TEST(Slips, AssumptionsAreSaidAndOtherFormsAreTranslated) {
  const LiveCluster cluster(small_cluster());
  EXPECT_THAT(cluster.run({"admin", "config", "set", "--block-timeout", "5", "--stage"}).err,
              HasSubstr("--block-timeout 5 was read as 5 seconds; write 5ms"));
  const Outcome since = cluster.run({"readings", "--since", "2026-12-21 09:00"});
  EXPECT_EQ(since.status, 0);
  EXPECT_THAT(since.err, HasSubstr("was read as UTC"));
  EXPECT_THAT(cluster.run({"readings", "--since", "2026-12-21", "09:00"}).err,
              HasSubstr("put quotes around a date with a time"));
  EXPECT_THAT(cluster.run({"admin", "policy", "set", "MAJORITY Endorsement"}).err,
              HasSubstr("Fabric's form; here write Majority('own.peer')"));
  const Outcome capitals = shell(
      cluster, R"(bbox admin config show --cluster plant | sed 's/: raft/: RAFT/' >network.yaml
    grep RAFT network.yaml; bbox admin config apply network.yaml --cluster plant)");
  EXPECT_THAT(capitals.out, EndsWith("nothing to change\n")) << capitals.err;
}

TEST(Slips, HintsWorkAsPrinted) {
  const LiveCluster cluster(small_cluster(), false);
  const auto follow = [&](const std::string& script, const std::string& own_profile = "") {
    const Outcome first = shell(cluster, script);
    const std::string hint = hint_in(first.out + first.err);
    const Outcome second = shell(cluster, hint + own_profile);
    EXPECT_EQ(second.status, 0) << hint << ": " << second.err;
    return second.out;
  };
  follow("bbox readings --cluster plant");
  follow("bbox cluster status 'no plant'");
  const std::string provision =
      "bbox sensor provision boiler --group group1 --length 2 --cluster plant --out ";
  follow(provision + "boiler; " + provision + "again");
  follow("seq 3 | bbox sensor send --state boiler-2/sensor.state --cluster plant");
  follow(
      "bbox group set group1 --agreement 1s --stage --cluster plant; bbox group set group1 "
      "--agreement 2s --cluster plant");
  const std::string signed_output = follow(R"(
    code=$(bbox join peer newcomer --group group1 --address 127.0.0.1:1 --genesis plant/genesis.block --identity new.key --out request 2>/dev/null)
    bbox admin approve request --code "$code" --out update --profile plant/msp/profile.yaml)",
                                           " --profile plant/group1/profile.yaml");
  EXPECT_THAT(shell(cluster, hint_in(signed_output)).out, HasSubstr("committed in block"));
}

TEST(Slips, DemoKeepsToTheGivenPorts) {
  const LiveCluster other(small_cluster());
  const Outcome outcome = run({"demo", "--base-port", std::to_string(other.ports()[0].port)});
  EXPECT_EQ(outcome.status, 1);
  EXPECT_THAT(outcome.err, HasSubstr("cannot listen on " + other.ports()[0].text()));
}

}  // namespace
}  // namespace bbox::test
