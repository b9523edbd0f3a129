// What a peer and the peers that it has links to tell each other of their ledgers.
#pragma once

#include <map>
#include <set>

#include "core/outbox.h"
#include "core/proto/wire.pb.h"
#include "msp/config.h"

namespace bbox::peer {

class Neighbours {
 public:
  void connected(NodeId id) { strangers_.insert(id); }
  void disconnected(NodeId id);
  void on_beacon(NodeId peer, const pb::Message::Beacon& beacon);

  // Tells each new link of this peer's ledger, which is how an orderer that has lost its disk
  // learns that there is one. Peers hear again as it grows. `due` is the height that the orderers
  // report, if they have a leader.
  void announce(Height height, std::optional<Height> due, Instant now, Outbox& outbox);

  // The peers before `self` in its group that have caught up, in order of id.
  std::vector<NodeId> relays_for(const msp::Node& self, const msp::Config& config) const;
  std::optional<Height> height_of(NodeId peer) const;

 private:
  struct PeerHead {
    Height height;
    bool caught_up = false;

    friend bool operator==(const PeerHead&, const PeerHead&) = default;
  };

  std::map<NodeId, PeerHead> peers_;
  std::set<NodeId> strangers_;
  PeerHead announced_;
  Instant next_announcement_;
};

}  // namespace bbox::peer
