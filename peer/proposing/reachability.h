// Who a peer is and whom it can reach, under the configuration in force.
#pragma once

#include <set>
#include <vector>

#include "msp/config.h"

namespace bbox::peer {

struct Reachability {
  const msp::Config& config;
  const msp::Node& self;
  const std::set<NodeId>& reachable;

  const msp::Group& group() const { return *config.group(self.group); }

  // The reachable peers of its group.
  std::vector<NodeId> group_peers() const;
  // Those, and the reachable peers of other groups that the policy has a place for.
  std::vector<NodeId> endorsers() const;

  // Whether its proposal would carry if these peers signed.
  bool could_meet_policy(std::vector<NodeId> peers) const;
};

}  // namespace bbox::peer
