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

bool calls(const Config& config, const Node& from, const Node& to) {
  const bool older = to.id < from.id;
  if (to.role() == Role::orderer) return from.role() == Role::peer || older;
  return older && (may_endorse(config, from, to) || may_endorse(config, to, from));
}

size_t links_of(const Config& config, const Node& node) {
  return static_cast<size_t>(std::ranges::count_if(config.nodes, [&](const Node& other) {
    return calls(config, node, other) || calls(config, other, node);
  }));
}

std::vector<const Node*> nodes_to_dial(const Config& config, const PublicKey& key) {
  const Node* self = config.node(key);
  if (self == nullptr) return config.orderers();
  std::vector<const Node*> targets;
  for (const Node& other : config.nodes) {
    if (calls(config, *self, other)) targets.push_back(&other);
  }
  return targets;
}

bool LinkConfig::update(const Shared& own, const Shared& fetched) {
  const bool found = fetched && fetched->sequence > std::max(newest_->sequence, own->sequence);
  if (!found && own == own_) return false;
  own_ = own;
  if (found) newest_ = fetched;
  if (own->sequence >= newest_->sequence) {
    merged_ = newest_ = own;
    return true;
  }
  Config merged = *newest_;
  for (const Node* orderer : own->orderers()) {
    if (merged.knows(orderer->key)) continue;
    const auto place = std::ranges::lower_bound(merged.nodes, orderer->id, {}, &Node::id);
    if (place != merged.nodes.end() && place->id == orderer->id) {
      place->former_key = orderer->key;
    } else {
      merged.nodes.insert(place, *orderer);
    }
  }
  merged_ = std::make_shared<const Config>(std::move(merged));
  return true;
}

}  // namespace bbox::msp
