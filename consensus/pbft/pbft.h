// PBFT (Castro and Liskov), with signatures throughout. A sequence number is a block's height.
//
// Where this goes beyond the paper:
// - Blocks are chained, so an orderer prepares and commits them in order of height, though several
//   at once, and a new view carries on a chain and fills no gaps.
// - A quorum of commit votes is the block's certificate. So state transfer is fetching blocks, and
//   an orderer votes at no height that its ledger has reached: whoever lacks that block fetches it.
// - An orderer that suspects the primary only wishes for the next view, and goes on voting. It
//   shares the wish of f + 1, and leaves its view at the wish of a quorum (Bravo, Chockler and
//   Gotsman, "Making Byzantine Consensus Live"). So it never leaves alone.
// - Each configuration starts the protocol afresh, as an era, from the block that carries it.
#pragma once

#include <map>
#include <memory>

#include "consensus/engine.h"
#include "consensus/pbft/log.h"
#include "consensus/uptime_clock.h"

namespace bbox::consensus::pbft {

// The first two are part of the protocol, and must be the same on all orderers.
struct Tuning {
  uint64_t checkpoint_interval = 16;
  // From the low watermark to the high one.
  uint64_t window = 64;
  uint64_t max_undecided = 8;
  size_t max_undecided_bytes = 16 << 20;
  Duration heartbeat = 100ms;
  // How long a view may go without progress. It doubles with each view in a row that makes none.
  Duration timeout = 1s;
};

class Pbft final : public Engine {
 public:
  static Result<std::unique_ptr<Engine>> resume(const Start& start, const Tuning& tuning);
  Pbft(const Start& start, const Tuning& tuning, Log log);

  void receive(NodeId from, ByteView bytes) override;
  void tick(Instant now) override;
  void set_horizon(const Horizon& horizon) override { horizon_ = horizon; }
  void unreachable(NodeId node) override;
  void await(const std::optional<Digest>& transaction) override;
  Result<void> propose(Block block) override;
  Effects take_effects() override;
  void ledger_grew(const Head& head) override;
  Status status() const override;
  Report report() const override;

 private:
  using Heartbeat = pb::PbftMessage::Heartbeat;

  // Messages for views further ahead than this are dropped.
  static constexpr uint64_t kViewsAhead = 64;
  static constexpr size_t kMaxHeartbeatSize = 1 << 10;

  struct Vote {
    Ballot ballot;
    Bytes signature;
    // In a prepare vote: the primary's on the same ballot. Checked only if it would be evidence.
    Bytes primary_signature;
  };
  // Each voter's latest.
  using Votes = std::map<NodeId, Vote>;

  // What is known of one undecided height, beyond the log.
  struct Round {
    // The current view's, with its block until that is accepted or refused.
    std::optional<Proposal> proposal;
    SharedBytes block;
    // Of the accepted block.
    std::optional<BlockSummary> summary;
    Votes prepares;
    Votes commits;
  };

  // A view change sent to this orderer, as the primary of that view.
  struct Request {
    pb::PbftSigned message;
    ViewChange change;
    // Of the blocks that it names, those that were not at hand and have followed it.
    std::map<Digest, SharedBytes> blocks;
  };

  // Another orderer, as its heartbeats show it.
  struct Member {
    // Era, view, whether that has begun, and the height accepted in it.
    using Stage = std::tuple<uint64_t, View, bool, Height>;

    Heartbeat last;
    uint64_t era = 0;
    std::optional<Duration> heard;
    std::optional<Duration> unreachable_since;
    // A height that it has reported and this ledger may not have, and since when.
    Height ahead;
    Duration ahead_since{};
    // The lowest `voted` that it has reported to this process.
    Height floor{UINT64_MAX};
    Stage furthest;
    Duration next_help{};
    Duration next_resend{};
    Duration resend_pause{};
    // Since when it has waited for a later view, and how often this orderer has followed it.
    Duration stranded_since{};
    unsigned followed = 0;
  };

  // pbft.cpp
  void begin_era();
  bool can_sign() const;
  bool voting() const { return can_sign() && !log_.recovering(); }
  NodeId primary() const { return committee_.primary(log_.view()).id; }
  bool leading() const;
  bool can_propose() const;
  Bytes sign(const Claim& claim) const { return identity_.sign(claim.purpose, claim.subject); }
  void send(NodeId to, pb::PbftMessage message);
  void broadcast(pb::PbftMessage message);
  void drop(const char* reason) { ++dropped_[reason]; }

  // agreement.cpp
  static const Vote* vote_since(View view, NodeId voter, const Votes& votes);
  Round* round_for(const Ballot& ballot, uint64_t heights_ahead);
  void on_pre_prepare(NodeId from, pb::PbftMessage::PrePrepare& message);
  void on_prepare(NodeId from, const pb::PbftMessage::Prepare& message);
  void on_commit(NodeId from, const pb::PbftMessage::Commit& message);
  void offer(const BlockSummary& summary, SharedBytes block);
  void agree(std::vector<Block>& decided);
  const Entry* accept(Height height, Round& round, std::span<const BlockSummary* const> undecided);
  bool may_decide() const;
  bool vote(Round& round, const Entry& entry, bool prepared_below);
  std::optional<Signatures> quorum_for(const Ballot& ballot, const Votes& votes) const;
  Height accepted_height() const;
  void repeat_proposals(NodeId to, Height above);
  void repeat_votes(NodeId to, Height above);

  // checkpoints.cpp
  bool within_watermarks(Height height) const;
  void on_checkpoint(NodeId from, const pb::PbftCheckpoint& message);
  void vote_checkpoint();
  void count_checkpoint(NodeId voter, Height height, const Digest& hash, Bytes signature);
  void stabilise(Checkpoint checkpoint);
  void repeat_checkpoints(NodeId to, Height stable);

  // view_change.cpp
  // Whether that view has yet to begin here.
  bool awaits(View view) const {
    return view > log_.view() || (view == log_.view() && log_.changing());
  }
  void leave_for(View view);
  void request_view();
  void on_view_change(NodeId from, const pb::PbftSigned& message);
  void on_block(NodeId from, Bytes bytes);
  SharedBytes block_at(Height height, const Digest& hash) const;
  void announce_view();
  void on_new_view(const pb::PbftSigned& message);
  void enter(NewViewPlan plan, const pb::PbftSigned& announcement);
  void forget_view();

  // pacemaker.cpp
  Duration patience() const;
  bool hears_primary() const;
  void watch_primary();
  void suspect(std::string_view why);
  void follow_stranded();
  View wish_of(size_t voters) const;
  void follow_wishes();

  // heartbeats.cpp
  void beat();
  void on_heartbeat(NodeId from, uint64_t era, const Heartbeat& heartbeat);
  void help(NodeId id, Member& member, const Heartbeat& before);
  bool is_known_voter(NodeId id, const Member& member) const;
  bool needs_blocks() const;
  void recover();

  // evidence.cpp
  void compare(const Proposal& known, const Proposal& other);
  void on_equivocation(const pb::PbftEquivocation& proof);

  const NodeId self_;
  const Tuning tuning_;
  const msp::Identity& identity_;
  BlockValidator& validator_;
  Committee committee_;
  Log log_;
  Outbox outbox_;
  std::map<std::string, uint64_t> dropped_;

  Height ledger_;
  Digest ledger_hash_;
  Duration block_timeout_;
  Horizon horizon_;

  NewViewPlan plan_;
  // The blocks up to here were proposed in an earlier view, or before a restart.
  Height inherited_;
  std::map<Height, Round> rounds_;
  std::map<Height, Votes> checkpoints_;
  std::map<NodeId, Request> requests_;

  std::map<NodeId, Member> members_;
  pb::PbftMessage last_beat_;
  Duration next_beat_{};

  UptimeClock clock_{2 * tuning_.heartbeat};
  View wish_;
  bool wish_is_anothers_ = false;
  // Entered since the last one that worked.
  unsigned failed_views_ = 0;
  Duration view_since_{};
  Duration grew_at_{};
  Duration busy_since_{};
  std::optional<Duration> primary_heard_;
  std::optional<Digest> awaited_;
  Duration awaited_since_{};
};

}  // namespace bbox::consensus::pbft
