#include "peer/neighbours.h"

namespace bbox::peer {

void Neighbours::disconnected(NodeId id) {
  strangers_.erase(id);
  peers_.erase(id);
}

void Neighbours::on_beacon(NodeId peer, const pb::Message::Beacon& beacon) {
  // It may have missed what was said before it was known.
  if (!peers_.contains(peer)) strangers_.insert(peer);
  peers_[peer] = {{beacon.height()}, !beacon.recovering()};
}

void Neighbours::announce(Height height, std::optional<Height> due, Instant now, Outbox& outbox) {
  const PeerHead head{height, announced_.caught_up || (due && height >= *due)};
  std::set<NodeId> audience = std::exchange(strangers_, {});
  if (head != announced_ && (now >= next_announcement_ || head.caught_up != announced_.caught_up)) {
    announced_ = head;
    next_announcement_ = now + 1s;
    for (const auto& [id, theirs] : peers_) audience.insert(id);
  }
  pb::Message message;
  for (const NodeId id : audience) {
    message.mutable_beacon()->set_height(height.value);
    message.mutable_beacon()->set_recovering(!head.caught_up);
    message.mutable_beacon()->set_peer(true);
    outbox.send(id, message);
  }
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
