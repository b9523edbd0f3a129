#include "peer/neighbours.h"

namespace bbox::peer {

void Neighbours::connected(NodeId id) {
  linked_.insert(id);
  strangers_.insert(id);
}

void Neighbours::disconnected(NodeId id) {
  linked_.erase(id);
  strangers_.erase(id);
  peers_.erase(id);
}

void Neighbours::on_beacon(NodeId peer, const pb::Message::Beacon& beacon) {
  // It may have missed what was said before it was known.
  if (!peers_.contains(peer)) strangers_.insert(peer);
  peers_[peer] = {{beacon.height()}, !beacon.recovering()};
}

void Neighbours::announce(const ledger::Upkeep& upkeep, bool level, Now now, Outbox& outbox) {
  const bool relay = upkeep.takes_blocks() && (relay_ || level);
  std::set<NodeId> audience = std::exchange(strangers_, {});
  if (std::exchange(relay_, relay) != relay || now.instant >= next_announcement_) {
    next_announcement_ = now.instant + 1s;
    audience = linked_;
  }
  if (audience.empty()) return;
  pb::Message message = upkeep.beacon(now.wall);
  message.mutable_beacon()->set_recovering(!relay);
  message.mutable_beacon()->set_peer(true);
  const SharedBytes bytes = share(message.SerializeAsString());
  for (const NodeId id : audience) outbox.send(id, bytes);
}

std::vector<NodeId> Neighbours::relays_for(const msp::Node& self, const msp::Config& config) const {
  std::vector<NodeId> relays;
  for (const auto& [id, head] : peers_) {
    const msp::Node* peer = config.peer(id);
    if (id < self.id && head.caught_up && peer != nullptr && peer->group == self.group)
      relays.push_back(id);
  }
  return relays;
}

std::optional<Height> Neighbours::height_of(NodeId peer) const {
  const auto found = peers_.find(peer);
  return found == peers_.end() ? std::nullopt : std::optional(found->second.height);
}

}  // namespace bbox::peer
