// simulate SCENARIO FIRST_SEED [LAST_SEED]: runs the seeds, and stops at the first that fails.
#include <csignal>
#include <cstdio>

#include <unistd.h>

#include "core/strings.h"
#include "tests/simulation/scenario.h"

namespace {

// For a broken invariant, which ends the process.
std::string exit_error;

extern "C" void say_last_words(int /*signal*/) {
  [[maybe_unused]] const ssize_t written =
      ::write(STDERR_FILENO, exit_error.data(), exit_error.size());
}

bbox::Result<bbox::test::Tally> run_seeds(const std::vector<std::string>& words) {
  using namespace bbox;
  if (words.size() != 2 && words.size() != 3)
    return fail(
        "usage: simulate ENGINE[-disks|-retention]|air[-keyed|-leaked] FIRST_SEED [LAST_SEED]");
  const auto* const kind = std::ranges::find(test::kAirScenarios, words[0]);
  const bool air = kind != test::kAirScenarios.end();
  const bool disks = words[0].ends_with("-disks");
  const bool retention = words[0].ends_with("-retention");
  const std::string engine =
      words[0].substr(0, disks || retention ? words[0].rfind('-') : std::string::npos);
  const msp::Consensus consensus =
      air ? msp::Consensus::raft : BBOX_TRY(msp::parse_consensus(engine));
  auto play = disks ? test::simulate_disks : test::simulate;
  if (retention) play = test::simulate_retention;
  const uint64_t first = BBOX_TRY(parse_integer(words[1], 0, INT64_MAX));
  const uint64_t last = BBOX_TRY(parse_integer(words.back(), first, INT64_MAX));

  test::Tally total;
  for (uint64_t seed = first; seed <= last; ++seed) {
    exit_error = "replay it with: " + test::replay_command(words[0], seed) + "\n";
    const test::Run run =
        air ? test::simulate_air(static_cast<test::Air>(kind - test::kAirScenarios.begin()), seed)
            : play(consensus, seed);
    if (!run.failure.empty()) return fail("{}", run.failure);
    ++total["seeds passed"];
    for (const auto& [what, count] : run.tally)
      total[what] =
          what.starts_with("longest") ? std::max(total[what], count) : total[what] + count;
  }
  return total;
}

}  // namespace

int main(int count, char** arguments) {
  static_cast<void>(std::signal(SIGABRT, say_last_words));
  const auto total = run_seeds({arguments + 1, arguments + count});
  if (!total) {
    fmt::print(stderr, "error: {}\n", total.error().message);
    return 1;
  }
  for (const auto& [what, times] : *total) fmt::print("{:>10}  {}\n", times, what);
  return 0;
}
