// One run of the simulator: a cluster, its load, its faults and its liars, all drawn from a seed.
#pragma once

#include <array>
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
// Nodes pack, delete and join from snapshots.
Run simulate_retention(msp::Consensus consensus, uint64_t seed);
// The air and the peers are under attack.
enum class Air : uint8_t {
  unkeyed,
  keyed,   // the adversary lacks the tag keys, and so must get nothing onto the ledger
  leaked,  // it has them from a dishonest or revoked peer
};
constexpr std::array<std::string_view, 3> kAirScenarios{"air", "air-keyed", "air-leaked"};
Run simulate_air(Air air, uint64_t seed);

// `scenario` is one of kAirScenarios, or the name of a consensus with or without "-disks".
std::string replay_command(std::string_view scenario, uint64_t seed);
// `play` gives the head, or throws.
Run attempt(const std::string& replay, const std::function<Digest(Tally&)>& play);

}  // namespace bbox::test
