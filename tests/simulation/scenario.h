// One run of the simulator: a cluster, its load, its faults and its liars, all drawn from a seed.
#pragma once

#include <functional>
#include <map>
#include <string>

#include "msp/config.h"

namespace bbox::test {

// How often things took place, by name.
using Tally = std::map<std::string, uint64_t>;

struct Run {
  // Empty if every checker was content. Otherwise what went wrong, and how to replay it.
  std::string failure;
  Tally tally;
  // Of the ledger at the end.
  Digest head;
};

// The orderers, their links and their disks are under attack.
Run simulate(msp::Consensus consensus, uint64_t seed);
// The air and the peers are.
Run simulate_air(uint64_t seed);

// `scenario` is "air", or the name of a consensus.
std::string replay_command(std::string_view scenario, uint64_t seed);
// `play` gives the head, or throws.
Run attempt(const std::string& replay, const std::function<Digest(Tally&)>& play);

}  // namespace bbox::test
