// How many orderers must agree, and what they sign to say so.
#pragma once

#include <map>
#include <set>

#include "msp/config.h"

namespace bbox::msp {

// PBFT's count of primaries under one configuration.
using View = Ordinal<uint64_t, struct ViewTag>;

using Signatures = std::map<NodeId, Bytes>;

// In rising order of id.
std::vector<const Node*> voters_of(const Config& config);

// f: how many voters may lie without harm. 0 under an engine that tolerates only crashes.
size_t liars_tolerated(const Config& config);

// The fewest voters such that any two sets of them share an honest one.
size_t quorum_of(const Config& config);

// How many more voters could fail and leave a quorum. Below 0 there is none.
int spare_voters(const Config& config, const std::set<NodeId>& up);

// Refuses a change after which the orderers that are up would not be a quorum.
Result<void> check_quorum(const Config& current, const Config& next, const std::set<NodeId>& up);

// What a commit vote signs. Votes of different views must not add up.
Bytes commit_subject(View view, const Digest& block);

}  // namespace bbox::msp
