// Keeps a node's chain up with the orderers': picks one to take blocks from, checks what it sends,
// and moves to another when it stalls, lies or goes away.
#pragma once

#include <map>
#include <optional>
#include <vector>

#include "core/outbox.h"
#include "core/proto/wire.pb.h"
#include "ledger/tip.h"

namespace bbox::ledger {

class Subscription {
 public:
  static constexpr Duration kBeaconInterval = 250ms;

  void on_beacon(NodeId orderer, const pb::Message::Beacon& beacon, Instant now);
  void disconnected(NodeId orderer);

  void on_block(NodeId from, Bytes bytes, Height height);
  // The block after `tip`, if it has been delivered and is sound.
  std::optional<Extension> next(const Tip& tip, Instant now);

  // Subscribes, acknowledges or moves on, as is due. A node that has its blocks from elsewhere
  // passes `wanted` as false.
  void maintain(Height height, bool wanted, Instant now, Outbox& outbox);

  // The orderers heard from lately, best first: one that leads, then those that know a leader.
  std::vector<NodeId> orderers() const;
  // Whom the best of them takes for the leader.
  std::optional<NodeId> leader() const;
  // The greatest height that any of them reports.
  Height reported_height() const;
  // Nothing if it has not been heard from lately.
  std::optional<Height> height_of(NodeId orderer) const;

 private:
  struct Source {
    Height height;
    NodeId leader;
    Instant heard;
    // When it last failed this node. Those that failed longest ago are tried first.
    Instant failed;
  };

  std::optional<NodeId> choose(Height height) const;
  void reject(NodeId from, const Error& fault);

  std::map<NodeId, Source> sources_;
  std::optional<NodeId> current_;
  bool faulty_ = false;
  // Blocks that wait for their turn, or for a lost one to be sent again.
  std::map<Height, std::pair<NodeId, Block>> delivered_;
  size_t delivered_bytes_ = 0;
  Height acknowledged_;
  // Since when this node has known of a block that it does not have.
  Instant waiting_since_;
  uint64_t bad_blocks_ = 0;
};

}  // namespace bbox::ledger
