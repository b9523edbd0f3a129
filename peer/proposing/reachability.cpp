#include "peer/proposing/reachability.h"

#include "msp/topology.h"

namespace bbox::peer {

std::vector<NodeId> Reachability::group_peers() const {
  std::vector<NodeId> found;
  for (const NodeId id : reachable) {
    const msp::Node* node = config.node(id);
    if (node != nullptr && node->group == self.group) found.push_back(id);
  }
  return found;
}

std::vector<NodeId> Reachability::endorsers() const {
  std::vector<NodeId> found;
  for (const NodeId id : reachable) {
    const msp::Node* node = config.node(id);
    if (node != nullptr && msp::may_endorse(config, self, *node)) found.push_back(id);
  }
  return found;
}

bool Reachability::could_meet_policy(std::vector<NodeId> peers) const {
  peers.push_back(self.id);
  return config.policy_met(self, peers);
}

}  // namespace bbox::peer
