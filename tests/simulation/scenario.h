// One run of the simulator: a cluster, its load, its faults and its liars, all drawn from a seed.
#pragma once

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

Run simulate(msp::Consensus consensus, uint64_t seed);

std::string replay_command(msp::Consensus consensus, uint64_t seed);

}  // namespace bbox::test
