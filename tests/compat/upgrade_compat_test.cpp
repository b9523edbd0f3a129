// A network that the release founded, as its nodes and its command line are replaced.
#include <csignal>

#include "core/strings.h"
#include "tests/compat/release.h"
#include "tests/support/test_network.h"

namespace bbox::test {
namespace {

class UnderEachEngineUpgrade : public ::testing::Test {
 protected:
  // The others must go on committing while it is away, and then with it.
  void restart(const std::string& name, const Path& program) {
    SCOPED_TRACE(name + " restarts as " + program.string());
    const Address witness =
        cluster.address(name == "group1-peer1" ? "group1-peer2" : "group1-peer1", "http");
    cluster.signal(name, SIGTERM);
    EXPECT_TRUE(commits_new_readings(witness));
    output_of({"cluster", "up", cluster.folder(), "--detach"}, program);
    EXPECT_TRUE(std::filesystem::equivalent(
        fmt::format("/proc/{}/exe", number_at(cluster.node(name), "pid")), program));
    EXPECT_TRUE(commits_new_readings(witness));
    cluster.output_of({"group", "set", "group1", "--reorder-window", std::to_string(++window)});
    cluster.catch_up();
  }

  void expect_each_once(uint64_t sent) const {
    std::map<std::string, uint64_t> counts;
    uint64_t served = 0;
    const std::string table = cluster.output_of({"readings", "--all", "--format", "csv"});
    for (const std::string_view line : split(table, '\n')) {
      if (!line.starts_with("group1/load-")) continue;
      const std::vector<std::string_view> cells = split(line, ',');
      ASSERT_EQ(cells.at(1), std::to_string(++counts[std::string(cells.at(0))])) << line;
      ASSERT_THAT(cells.at(3), ::testing::AnyOf("confirmed", "recorded")) << line;
      ++served;
    }
    EXPECT_EQ(served, sent);
  }

  void start_todays_nodes() const { output_of({"cluster", "up", cluster.folder(), "--detach"}); }

  ReleasedCluster cluster{{}, false};
  int window = 64;
};

TEST_F(UnderEachEngineUpgrade, NodeByNodeUnderLoadLosesNothing) {
  cluster.up();
  Job load(cluster.with({"sensor-sim", "--sensors", "10", "--prefix", "load", "--rate", "500",
                         "--duration", "1h", "--wait"}),
           released_program());
  ASSERT_TRUE(commits_new_readings(cluster.address("group1-peer1", "http")));

  // The leader goes last, so that a released one leads new followers, and then a new one leads it.
  const std::string leader = cluster.leader();
  Words followers = cluster.orderers();
  std::erase(followers, leader);
  restart("group1-peer1", BBOX_BINARY);
  for (const std::string& name : followers) restart(name, BBOX_BINARY);
  restart("group1-peer3", BBOX_BINARY);
  restart(leader, released_program());
  restart(leader, BBOX_BINARY);
  restart("group1-peer2", BBOX_BINARY);

  load.signal(SIGTERM);
  const Outcome outcome = load.finish();
  ASSERT_EQ(outcome.status, 0) << outcome.err;
  const uint64_t sent = std::stoull(outcome.out.substr(std::string_view("sent ").size()));
  cluster.catch_up();
  expect_each_once(sent);
  EXPECT_TRUE(eventually([&] { return cluster.heads_agree(); }));
  cluster.down();
  cluster.use(BBOX_BINARY);
  for (const auto& node : cluster.nodes()) {
    const Outcome audit = cluster.verify(text_at(node, "name"));
    EXPECT_THAT(audit.out, HasSubstr(fmt::format(" {} readings", sent))) << audit.err;
  }
}

TEST_F(UnderEachEngineUpgrade, RulesMoveOnOnlyOnceNoNodeRunsTheRelease) {
  cluster.up();
  const auto send = [&](const std::string& prefix) {
    cluster.output_of({"sensor-sim", "--sensors", "2", "--prefix", prefix, "--attack", "echo",
                       "--duration", "200ms"});
  };
  send("before");
  const Words listing{"readings", "--all", "--format", "csv"};
  const std::string before = cluster.output_of(listing);
  cluster.use(BBOX_BINARY);
  EXPECT_THAT(run({"cluster", "status", cluster.folder()}).err, HasSubstr("rules version 1"));
  EXPECT_THAT(cluster.verify("group1-peer1").out, HasSubstr("still on rules version 1"));
  EXPECT_THAT(cluster.run({"group", "set", "group1", "--min-witnesses", "2"}).err,
              HasSubstr("run bbox admin upgrade"));

  for (const auto& node : cluster.nodes()) {
    if (text_at(node, "name") != "group1-peer3") cluster.signal(text_at(node, "name"), SIGTERM);
  }
  start_todays_nodes();
  EXPECT_THAT(cluster.run({"admin", "upgrade"}).err, HasSubstr("than runs on group1-peer3;"));
  cluster.signal("group1-peer3", SIGTERM);
  EXPECT_THAT(cluster.output_of({"admin", "upgrade"}), HasSubstr("rules version: 1 -> 2"));
  EXPECT_THAT(run({"cluster", "status", cluster.folder()}).err, Not(HasSubstr("warning")));
  EXPECT_EQ(cluster.output_of(listing), before);

  const auto refuses_by_name = HasSubstr("format version 2, newer than version 1");
  EXPECT_THAT(run(cluster.with({"admin", "policy", "set", "'any.peer'"}), released_program()).err,
              refuses_by_name);
  const Job left_behind(
      {"node", "--role", "peer", "--config", text_at(cluster.node("group1-peer3"), "config")},
      released_program());
  EXPECT_TRUE(eventually([&] { return ::testing::Value(left_behind.errors(), refuses_by_name); }))
      << left_behind.errors();
  left_behind.signal(SIGKILL);
  ASSERT_TRUE(eventually([&] { return !flag_at(cluster.node("group1-peer3"), "running"); }));
  start_todays_nodes();
  send("later");
  cluster.catch_up();
  EXPECT_THAT(cluster.output_of(listing), ::testing::StartsWith(before));
  EXPECT_THAT(cluster.verify("group1-peer3").out,
              AllOf(HasSubstr("ok: "), HasSubstr("40 readings came under rules version 1")));
}

TEST_F(UnderEachEngineUpgrade, FollowRetractsUnderTheFirstRulesAndAcrossTheUpgrade) {
  start_todays_nodes();
  cluster.use(BBOX_BINARY);
  sim::Device boiler = device_for("boiler", 100, sensor::kSealed);
  cluster.output_of({"sensor", "enroll", "boiler", "--group", "group1", "--public-key",
                     boiler.public_key().hex(), "--length", "100", "--sealed"});
  const Job follower(cluster.with({"readings", "--format", "raw", "--follow"}));
  std::string printed;
  std::string retracted;
  const auto send = [&](const Bytes& frame) {
    cluster.broadcast(frame);
    printed.append(Frame(frame).content().payload).append("\n");
    EXPECT_TRUE(eventually([&] { return follower.output() == printed; })) << follower.output();
  };
  for (const int index : {1, 3}) {
    send(altered(boiler.sign("true"), "fake"));
    send(boiler.sign("next"));
    retracted += fmt::format("retracted: reading {} of group1/boiler is now forged: fake\n", index);
    EXPECT_TRUE(eventually([&] { return follower.errors() == retracted; })) << follower.errors();
    cluster.output_of({"admin", "upgrade"});
  }
}

TEST_F(UnderEachEngineUpgrade, ReleasedProgramRunsEveryKindOfCommandAgainstTodaysNodes) {
  start_todays_nodes();
  make_history(cluster);
  EXPECT_EQ(cluster.output_of({"readings", "--sensor", "boiler", "--format", "raw"}),
            contents_of(cluster.scratch() / "log"));
  // An auditor who still has the release can check what today's nodes wrote.
  for (const Words& check :
       {Words{"ledger", "verify", "--archive", cluster.scratch() / "ledger.archive"},
        Words{"receipt", "verify", cluster.scratch() / "receipt.json"}}) {
    Words words = check;
    words.insert(words.end(), {"--genesis", cluster.folder() / "genesis.block"});
    EXPECT_THAT(output_of(words, released_program()), ::testing::StartsWith("ok: "));
  }
}

TEST_F(UnderEachEngineUpgrade, ScriptForTheReleaseRunsWithTodaysProgram) {
  start_todays_nodes();
  cluster.use(BBOX_BINARY);
  make_history(cluster);
  EXPECT_EQ(cluster.output_of({"readings", "--sensor", "boiler", "--format", "raw"}),
            contents_of(cluster.scratch() / "log"));
}

}  // namespace
}  // namespace bbox::test
