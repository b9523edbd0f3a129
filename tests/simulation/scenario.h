// One run of the simulator: a cluster, its load, its faults and its liars, all drawn from a seed.
#pragma once

#include <functional>
#include <map>
#include <string>

#include "orderer/orderer.h"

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

// Most runs have limits so small that a few dozen blocks reach every one of them.
orderer::Orderer::EngineMaker engines_for(msp::Consensus consensus, uint64_t seed);

// The orderers and their links are under attack, and disks keep what was synced.
Run simulate(msp::Consensus consensus, uint64_t seed);
// Disks lose what was synced.
Run simulate_disks(msp::Consensus consensus, uint64_t seed);
// The air and the peers are under attack.
Run simulate_air(uint64_t seed);

// `scenario` is "air", or the name of a consensus with or without "-disks".
std::string replay_command(std::string_view scenario, uint64_t seed);
// `play` gives the head, or throws.
Run attempt(const std::string& replay, const std::function<Digest(Tally&)>& play);

}  // namespace bbox::test
