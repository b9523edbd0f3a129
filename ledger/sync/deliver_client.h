// Keeps a node's chain up with the orderers': picks one to take blocks from, checks what it sends,
// and moves to another when it stalls, lies or goes away. Where up to f orderers may lie, it takes
// the word of f + 1 for who leads and how long the ledger is.
//
// All but two peers of a group take their blocks from one of those, a relay. They hold it to the
// heights that the orderers report, and a block proves itself, so a relay needs no trust.
#pragma once

#include <algorithm>
#include <map>
#include <optional>
#include <vector>

#include "core/outbox.h"
#include "core/proto/wire.pb.h"
#include "ledger/blocks/tip.h"

namespace bbox::ledger {

class DeliverClient {
 public:
  static constexpr Duration kBeaconInterval = 250ms;
  // So many peers of a group take their blocks from orderers, and pass them on.
  static constexpr size_t kRelays = 2;

  void on_beacon(NodeId orderer, const pb::Message::Beacon& beacon, Instant now);
  // Offers a peer as a source of the blocks that no orderer has, or takes that back.
  void on_peer_height(NodeId peer, Height height) { peers_[peer] = height; }
  void forget_peer(NodeId peer) { peers_.erase(peer); }
  // No node is asked for a block that it has deleted.
  void on_first_held(NodeId node, Height first) { first_held_[node] = first; }
  bool an_orderer_has_deleted(Height block) const;
  void disconnected(NodeId source, Instant now);

  void on_block(NodeId from, Bytes bytes, Height height);
  // The block after `tip`, if it has been delivered and is sound.
  std::optional<Extension> next(const Tip& tip, Instant now);

  // The peers that come before this one in its group and are fit to pass blocks on, in order. If
  // fewer than kRelays of them serve it well, this node is a relay itself.
  void set_relays(NodeId self, std::vector<NodeId> relays) {
    share_ = self.value % kRelays;
    relays_ = std::move(relays);
  }

  // Subscribes, acknowledges or moves on, as is due. `goal` is the height that it holds its source
  // to. A node that has its blocks from elsewhere passes none.
  void maintain(const Tip& tip, std::optional<Height> goal, Instant now, Outbox& outbox);

  std::optional<NodeId> source() const { return current_; }

  // The orderers heard from lately, best first: one that leads, then those that know a leader.
  std::vector<NodeId> orderers() const;
  std::optional<NodeId> leader() const;
  // The greatest height that any of them reports, and that an honest one must have.
  Height claimed_height() const { return height_reported_by(1); }
  Height vouched_height() const { return height_reported_by(liars_ + 1); }
  // The same as claimed_height(), but counting peers.
  Height greatest_height() const;
  // For some seconds it has not had blocks that the orderers report.
  bool lags() const { return lags_; }
  // Nothing if it has not been heard from lately.
  std::optional<Height> height_of(NodeId orderer) const;
  bool is_recovering(NodeId orderer) const {
    return sources_.contains(orderer) && sources_.at(orderer).recovering;
  }

 private:
  struct Source {
    Height height;
    NodeId leader;
    bool recovering = false;
    Instant heard;
  };

  Height height_reported_by(size_t orderers) const;
  // By more orderers than can be lying.
  bool is_named(NodeId leader) const;
  bool is_leader(NodeId id) const { return sources_.at(id).leader == id && is_named(id); }
  Instant failed_at(NodeId id) const { return failed_.contains(id) ? failed_.at(id) : Instant(); }
  bool is_relay(NodeId id) const { return std::ranges::count(relays_, id) != 0; }
  Duration patience() const;
  bool is_too_slow(Height height, Instant now);
  std::optional<NodeId> choose(Height height) const;
  std::optional<NodeId> choose_relay(Height height) const;
  bool has_deleted(NodeId node, Height block) const {
    return first_held_.contains(node) && first_held_.at(node) > block;
  }
  void watch_lag(Height height, Instant now);
  bool outranks_current(NodeId best) const;
  void reject(NodeId from, const Error& fault);

  std::map<NodeId, Source> sources_;
  std::map<NodeId, Height> peers_;
  std::map<NodeId, Height> first_held_;
  std::vector<NodeId> relays_;
  // Spreads a group over its relays.
  size_t share_ = 0;
  // When each last failed this node, if lately; those that failed longest ago are tried first. A
  // new link does not clear it.
  std::map<NodeId, Instant> failed_;
  size_t liars_ = 0;
  std::optional<NodeId> current_;
  bool faulty_ = false;
  // Blocks that wait for their turn, or for a lost one to be sent again.
  std::map<Height, std::pair<NodeId, Block>> delivered_;
  size_t delivered_bytes_ = 0;
  Height acknowledged_;
  // Since when this node has known of a block that it does not have.
  Instant waiting_since_;
  // The longest that this node has lately been busy between two calls of maintain().
  Duration busy_{};
  std::optional<Instant> maintained_;

  // The current source's pace: what was due when this check began, and what has come since.
  struct PaceCheck {
    Instant began;
    Height due;
    Height from;
    size_t bytes = 0;
  } pace_;
  uint64_t bad_blocks_ = 0;

  // A height that the orderers reported, and when, until the ledger has reached it.
  std::optional<std::pair<Height, Instant>> owed_;
  bool lags_ = false;
};

}  // namespace bbox::ledger
