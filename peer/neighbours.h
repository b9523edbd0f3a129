// What a peer and the nodes that it has links to tell each other of their ledgers.
#pragma once

#include <map>
#include <set>

#include "ledger/sync/upkeep.h"

namespace bbox::peer {

class Neighbours {
 public:
  void connected(NodeId id);
  void disconnected(NodeId id);
  void on_beacon(NodeId peer, const pb::Message::Beacon& beacon);

  // Tells each new link of this peer's ledger, and all of them once a second. `level` is whether
  // it has all the blocks that the orderers report; from then on it serves as a relay.
  void announce(const ledger::Upkeep& upkeep, bool level, Now now, Outbox& outbox);

  const std::set<NodeId>& linked() const { return linked_; }

  // The peers before `self` in its group that have caught up, in order of id.
  std::vector<NodeId> relays_for(const msp::Node& self, const msp::Config& config) const;
  std::optional<Height> height_of(NodeId peer) const;

 private:
  struct PeerHead {
    Height height;
    bool caught_up = false;
  };

  std::map<NodeId, PeerHead> peers_;
  std::set<NodeId> linked_;
  std::set<NodeId> strangers_;
  bool relay_ = false;
  Instant next_announcement_;
};

}  // namespace bbox::peer
