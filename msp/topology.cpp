#include "msp/topology.h"

#include <algorithm>

namespace bbox::msp {

bool may_endorse(const Config& config, const Node& proposer, const Node& other) {
  if (proposer.role() != Role::peer || other.role() != Role::peer) return false;
  return proposer.group == other.group ||
         std::ranges::any_of(config.policy.principals(), [&](const Principal& principal) {
           return principal.kind == Principal::Kind::any || principal.group == other.group;
         });
}

std::vector<const Node*> nodes_to_dial(const Config& config, const PublicKey& key) {
  const Node* self = config.node(key);
  if (self == nullptr) return config.orderers();
  std::vector<const Node*> targets;
  for (const Node& other : config.nodes) {
    const bool older = other.id < self->id;
    if (other.role() == Role::orderer
            ? self->role() == Role::peer || older
            : older && (may_endorse(config, *self, other) || may_endorse(config, other, *self))) {
      targets.push_back(&other);
    }
  }
  return targets;
}

}  // namespace bbox::msp
