#include "tests/simulation/scenario.h"
#include "tests/support/fixtures.h"

namespace bbox::test {
namespace {

constexpr uint64_t kSeedsPerTest = 50;

class Simulation : public ::testing::TestWithParam<uint64_t> {
 protected:
  // Also fails if the faults have stopped reaching what they are meant to.
  static void expect_to_pass(msp::Consensus consensus, const std::vector<std::string>& events) {
    expect_to_pass(
        name_of(consensus), [&](uint64_t seed) { return simulate(consensus, seed); }, events);
  }

  static void expect_disks_to_pass(msp::Consensus consensus) {
    expect_to_pass(fmt::format("{}-disks", name_of(consensus)),
                   [&](uint64_t seed) { return simulate_disks(consensus, seed); },
                   {"disks wiped", "disks rolled back", "logs cut short", "blocks damaged",
                    "clocks thrown", "blocks repaired", "operator: repair"});
  }

  static void expect_to_pass(std::string_view scenario,
                             const std::function<test::Run(uint64_t)>& play,
                             const std::vector<std::string>& events) {
    Tally total;
    for (uint64_t seed = GetParam() * kSeedsPerTest + 1; total["seeds"]++ < kSeedsPerTest; ++seed) {
      // A broken invariant ends the process, and leaves this as its last line.
      fmt::print(stderr, "{}\n", replay_command(scenario, seed));
      const test::Run run = play(seed);
      ASSERT_EQ(run.failure, "");
      for (const auto& [what, count] : run.tally) total[what] += count;
    }
    for (const std::string& event : events) EXPECT_GT(total[event], 0) << event;
  }
};

TEST_P(Simulation, Raft) {
  expect_to_pass(msp::Consensus::raft, {"elections", "state transfers", "reconfigurations"});
}

TEST_P(Simulation, Pbft) {
  expect_to_pass(msp::Consensus::pbft,
                 {"view changes", "state transfers", "reconfigurations", "equivocators exposed",
                  "invalid proposals", "lies in view changes", "lies in state transfer", "twins"});
}

TEST_P(Simulation, Etcd) {
  expect_to_pass(msp::Consensus::etcd,
                 {"elections", "state transfers", "reconfigurations", "runs with compaction"});
}

TEST_P(Simulation, RaftDisks) { expect_disks_to_pass(msp::Consensus::raft); }
TEST_P(Simulation, PbftDisks) { expect_disks_to_pass(msp::Consensus::pbft); }
TEST_P(Simulation, EtcdDisks) { expect_disks_to_pass(msp::Consensus::etcd); }

// Each quarter of the seeds has one engine, and Raft has two.
TEST_P(Simulation, Retention) {
  using enum msp::Consensus;
  const msp::Consensus consensus = std::array{raft, pbft, etcd, raft}.at(GetParam());
  expect_to_pass(
      fmt::format("{}-retention", name_of(consensus)),
      [&](uint64_t seed) { return simulate_retention(consensus, seed); },
      {"joins from a snapshot", "nodes that have deleted", "nodes that have archived",
       "segments damaged", "blocks repaired", "frames below the floor", "transactions replayed"});
}

TEST_P(Simulation, Air) {
  expect_to_pass("air", [](uint64_t seed) { return simulate_air(Air::unkeyed, seed); },
                 {"attacks: a skipped gap is filled", "attacks: altered copies before the frame",
                  "attacks: a clone runs ahead",
                  "attacks: fakes for peers that are behind or have just started",
                  "lying statements", "endorsements dropped by a proposer", "objections",
                  "abstentions", "vouches of peers that had not caught up", "transfers",
                  "enrolments after the first frames", "wild clocks", "true readings confirmed",
                  "fakes confirmed, as the limits allow", "fakes disputed", "fakes unproven"});
}

TEST_P(Simulation, AirKeyed) {
  expect_to_pass("air-keyed", [](uint64_t seed) { return simulate_air(Air::keyed, seed); },
                 {"fakes with a wrong tag", "attacks: all peers get a fake before the next frame",
                  "transfers", "enrolments after the first frames", "true readings confirmed"});
}

TEST_P(Simulation, AirLeaked) {
  expect_to_pass("air-leaked", [](uint64_t seed) { return simulate_air(Air::leaked, seed); },
                 {"lying statements", "transfers", "true readings confirmed", "fakes disputed",
                  "fakes confirmed, as the limits allow"});
}

INSTANTIATE_TEST_SUITE_P(Seeds, Simulation, ::testing::Range<uint64_t>(0, 4));

// Only a liar has the block that changes an honest orderer's key, and shows it without serving it.
TEST(Simulator, OrdererVotesByItsOldKeyUntilItsLedgerHasTheNewOne) {
  EXPECT_EQ(simulate(msp::Consensus::pbft, 7988).failure, "");
}

// A checkpoint outlives every copy of its blocks, and the operator must be told to give them up.
TEST(Simulator, OrderersWithACheckpointAboveEveryLedgerSayWhatToDo) {
  EXPECT_EQ(simulate_disks(msp::Consensus::pbft, 4642).failure, "");
}

TEST(Simulator, SeedDeterminesTheWholeRun) {
  for (const auto consensus : {msp::Consensus::raft, msp::Consensus::pbft, msp::Consensus::etcd}) {
    const test::Run first = simulate(consensus, 2);
    const test::Run again = simulate(consensus, 2);
    EXPECT_EQ(first.head, again.head);
    EXPECT_EQ(first.tally, again.tally);
    EXPECT_NE(first.head, simulate(consensus, 30).head);
  }
}

}  // namespace
}  // namespace bbox::test
