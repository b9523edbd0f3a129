// Real processes that die and come back, and ledgers that are tampered with.
#include <csignal>

#include "ledger/blocks/transaction.h"
#include "ledger/store/keys.h"
#include "ledger/store/rocks_store.h"
#include "tests/support/live_cluster.h"

namespace bbox::test {
namespace {

std::string numbered_lines(int count) {
  std::string lines;
  for (int i = 1; i <= count; ++i) lines += fmt::format("reading {}\n", i);
  return lines;
}

uint64_t height_at(const Address& http) {
  return number_at(http_get(http, "/v1/status").json(), "height");
}

void expect_whole(const LiveCluster& cluster, const std::string& sensor, const std::string& lines) {
  EXPECT_TRUE(eventually([&] { return cluster.heads_agree(); }));
  EXPECT_TRUE(cluster.output_of({"readings", "--sensor", sensor, "--format", "raw", "--all"}) ==
              lines);
  for (const auto& node : cluster.nodes()) {
    EXPECT_TRUE(flag_at(node, "running"));
    const Outcome outcome = cluster.verify(text_at(node, "name"));
    EXPECT_EQ(outcome.status, 0) << outcome.err;
  }
}

// Returns the name of the leader, which got the signal.
std::string strike_the_leader_under_load(const LiveCluster& cluster, const std::string& lines,
                                         int signal) {
  const Address peer = cluster.address("group1-peer1", "http");
  std::string leader = cluster.leader();
  Job load(cluster.with({"sensor-sim", "--replay", cluster.scratch().write("log", lines), "--name",
                         "machine", "--rate", "2000", "--wait"}));
  EXPECT_TRUE(eventually(
      [&] { return number_at(http_get(peer, "/v1/status").json(), "readings") > 1'000; }));

  cluster.signal(leader, signal);
  EXPECT_TRUE(commits_new_readings(peer));
  EXPECT_EQ(load.finish().status, 0);
  return leader;
}

TEST(Recovery, LeaderFrozenUnderLoadLosesNothingAndFollowsWhenItThaws) {
  const LiveCluster cluster;
  const std::string lines = numbered_lines(12'000);
  const std::string leader = strike_the_leader_under_load(cluster, lines, SIGSTOP);
  cluster.signal(leader, SIGCONT);
  expect_whole(cluster, "machine", lines);
  EXPECT_NE(cluster.leader(), leader);
}

TEST(Recovery, LeaderKilledUnderLoadLosesNothingAndSoDoesARestartOfAll) {
  const LiveCluster cluster;
  const std::string lines = numbered_lines(12'000);
  const std::string leader = strike_the_leader_under_load(cluster, lines, SIGKILL);
  EXPECT_NE(cluster.leader(), leader);
  cluster.up();
  expect_whole(cluster, "machine", lines);

  const std::string head = text_at(cluster.node(leader), "head");
  cluster.down();
  cluster.up();
  EXPECT_EQ(text_at(cluster.node(leader), "head"), head);
  expect_whole(cluster, "machine", lines);
  cluster.output_of({"sensor-sim", "--replay", cluster.scratch() / "log", "--name", "again",
                     "--rate", "20000", "--wait"});
  expect_whole(cluster, "again", lines);
}

TEST(Recovery, ReadingsThatWereOnlySpooledOutliveTheDeathOfEveryNode) {
  const LiveCluster cluster;
  const std::string lines = numbered_lines(3'000);
  const Address peer = cluster.address("group1-peer1", "http");
  Job load(cluster.with({"sensor-sim", "--replay", cluster.scratch().write("log", lines), "--name",
                         "machine", "--rate", "1000"}));
  ASSERT_TRUE(eventually([&] { return height_at(peer) > 10; }));
  for (const std::string& orderer : cluster.orderers()) cluster.signal(orderer, SIGKILL);
  ASSERT_EQ(load.finish().status, 0);
  ASSERT_GT(number_at(http_get(peer, "/v1/status").json(), "spooled"), 0);
  cluster.signal("group1-peer1", SIGTERM);
  for (const char* name : {"group1-peer2", "group1-peer3"}) cluster.signal(name, SIGKILL);

  cluster.up();
  EXPECT_TRUE(eventually([&] {
    return number_at(http_get(peer, "/v1/sensors/machine").json(), "readings") == 3'000;
  }));
  expect_whole(cluster, "machine", lines);
}

class Tampering : public ::testing::Test {
 protected:
  Tampering() {
    cluster.output_of({"sensor-sim", "--replay",
                       cluster.scratch().write("log", numbered_lines(500)), "--name", "machine",
                       "--rate", "1000", "--wait"});
    cluster.down();
  }

  // Verifies a node's ledger with one block changed, and puts the block back.
  std::string verify_with(const std::string& node, uint64_t height,
                          const std::function<void(pb::Block&)>& change) const {
    const ledger::Key key = ledger::keys::block({height});
    const auto open = [&] { return must(ledger::open_store(cluster.folder() / node / "data")); };
    const Bytes original = must(must(open()->get(key)));
    pb::Block block = must(decode<pb::Block>(original));
    change(block);
    must(open()->write({{{key, block.SerializeAsString()}}}));
    const Outcome outcome = cluster.verify(node);
    must(open()->write({{{key, original}}}));
    return fmt::format("{} {}", outcome.status, outcome.err);
  }

  LiveCluster cluster;
};

TEST_F(Tampering, VerifyNamesTheBlockOfAnAlteredReadingEndorsementOrHeader) {
  const auto reading = [](pb::Block& block) {
    Bytes& transaction = *block.mutable_transactions(0);
    transaction.at(transaction.find("reading ")) = 'R';
  };
  const auto endorsement = [](pb::Block& block) {
    pb::Transaction transaction = must(decode<pb::Transaction>(block.transactions(0)));
    transaction.mutable_endorsements(1)->mutable_signature()->front() ^= 1;
    block.set_transactions(0, transaction.SerializeAsString());
  };
  const auto header = [](pb::Block& block) {
    pb::BlockHeader fields = must(decode<pb::BlockHeader>(block.header()));
    fields.set_time_ms(fields.time_ms() + 1);
    block.set_header(fields.SerializeAsString());
  };
  for (const std::string node : {"group1-peer2", "orderer3"}) {
    const uint64_t last = number_at(cluster.node(node), "height");
    for (const uint64_t height : {uint64_t{2}, last}) {
      const std::string named = fmt::format("1 error: block {}: ", height);
      EXPECT_THAT(verify_with(node, height, reading),
                  HasSubstr(named + "its transactions do not match"));
      EXPECT_THAT(verify_with(node, height, endorsement),
                  HasSubstr(named + "its transactions do not match"));
      EXPECT_THAT(verify_with(node, height, header), HasSubstr(named + "its header is not what"));
    }
    EXPECT_EQ(cluster.verify(node, {"--expect-head", text_at(cluster.node(node), "head")}).status,
              0);
    EXPECT_EQ(cluster.verify(node, {"--expect-head", std::string(64, '0')}).status, 1);
  }
}

TEST_F(Tampering, VerifyNamesTheBlockOfAFlippedBitOnDisk) {
  for (const auto& file :
       std::filesystem::directory_iterator(cluster.folder() / "group1-peer1/data")) {
    if (file.path().extension() != ".blob") continue;
    Bytes bytes = contents_of(file);
    bytes.at(bytes.size() / 2) ^= 1;
    cluster.scratch().write(file, bytes);
  }
  const Outcome outcome = cluster.verify("group1-peer1");
  EXPECT_EQ(outcome.status, 1);
  EXPECT_THAT(outcome.err, ::testing::ContainsRegex("error: block [0-9]+: "));
}

}  // namespace
}  // namespace bbox::test
