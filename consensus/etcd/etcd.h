// Ordering on an etcd cluster, which the engine addresses as kArbiter.
//
// One key, the head, names the leader and the last decided block. Every write is a transaction that
// replaces the head if it is still what the writer saw, and reads it either way. So one write wins
// each height, a deposed leader can write nothing, and a write whose reply was lost is settled by
// sending it again and looking at the head. The leader also writes when idle, and a head that stays
// the same is the sign of its death. The others follow with a watch. As in Raft's pre-vote, it
// takes the doubt of a majority to depose it, so one orderer with a bad link disturbs nobody.
//
// etcd is a passage and no archive: a block is deleted once a majority of the orderers hold it.
#pragma once

#include <deque>
#include <map>
#include <set>

#include "consensus/etcd/layout.h"
#include "consensus/uptime_clock.h"
#include "core/random.h"

namespace bbox::consensus::etcd {

struct Tuning {
  Duration heartbeat = 250ms;
  // A follower claims the lead when the head has not changed for one to one and a half of these.
  Duration timeout = 1s;
  // For a request that gets no answer at all.
  Duration patience = 3s;
  // etcd takes 1.5 MiB and 128 operations in a request, unless told otherwise.
  size_t write_bytes = 1 << 20;
  size_t max_undecided = 32;
  uint32_t parts_per_read = 16;
  // In etcd and not yet with a majority. With twice `compact_bytes`, this bounds what etcd stores.
  size_t max_unheld_bytes = 128 << 20;
  size_t compact_bytes = 32 << 20;
  Duration compact_interval = 5min;
};

class Etcd final : public Engine {
 public:
  static Result<std::unique_ptr<Engine>> resume(const Start& start, const Tuning& tuning);
  Etcd(const Start& start, const Tuning& tuning);

  void receive(NodeId from, ByteView bytes) override;
  void tick(Instant now) override;
  void set_horizon(const Horizon& horizon) override { horizon_ = horizon; }
  void unreachable(NodeId node) override;
  Result<void> propose(Block block) override;
  Effects take_effects() override;
  void ledger_grew(const Head& head) override;
  Status status() const override;
  Report report() const override { return {dropped_, {}}; }
  Result<void> health() const override;

 private:
  struct Colleague {
    pb::EtcdReport report;
    std::optional<Duration> heard;
  };
  struct Request {
    uint64_t id;
    Duration sent;
    uint64_t revision;  // as known then
  };
  struct Write {
    pb::EtcdRequest::Transaction transaction;
    Bytes head;
    // It finishes so many blocks of the queue, and the next up to this offset.
    size_t blocks = 0;
    size_t offset = 0;
  };

  // etcd.cpp
  void adopt_members(const msp::Config& config);
  void report_to_colleagues(Effects& effects);
  const pb::EtcdReport* recent_report(NodeId id) const;
  size_t voters_heard() const;
  bool hears_majority() const { return voters_heard() > voters_.size() / 2; }
  bool trusts_leader() const { return leader_ && (leads() || clock_.now() < trust_ends_); }
  bool majority_doubts_leader() const;
  bool colleague_has_more() const;
  Height held_by_majority() const;
  void ask();
  void send(const pb::EtcdRequest::Transaction& transaction);
  bool leads() const { return leader_ == self_; }

  // following.cpp
  void on_answer(const pb::EtcdReply& reply, bool awaited);
  void on_events(const pb::EtcdReply& reply);
  void take_parts(const pb::EtcdReply& reply);
  void observe(const Bytes& value, uint64_t revision);
  bool etcd_has_next_block() const;
  bool needs_reading() const;
  pb::EtcdRequest::Transaction reading() const;
  void maintain_watch();
  void restart_timer();

  // leading.cpp
  bool may_claim() const;
  bool may_start_afresh() const;
  void claim();
  pb::EtcdRequest::Transaction erasure() const;
  void write_blocks();
  void seal(Write write, pb::EtcdHead head);
  void written();
  void step_down();
  void compact();

  const NodeId self_;
  const Tuning tuning_;
  const Layout layout_;
  Random random_;
  Outbox outbox_;
  std::vector<Block> decided_;
  std::map<std::string, uint64_t> dropped_;
  UptimeClock clock_{tuning_.heartbeat};

  std::set<NodeId> voters_;
  std::map<NodeId, Colleague> colleagues_;
  Height ledger_height_;
  Horizon horizon_;
  // Its journal was lost, and etcd has not yet shown it how far the ledger goes.
  bool recovering_;
  bool saved_recovering_ = false;
  // What etcd holds of this network has been given up, and is still there.
  bool must_erase_;
  Bytes given_up_;  // the head, as last seen meanwhile
  Height held_;
  Duration next_report_{};
  bool reported_trust_ = false;

  // The head as of this revision of etcd. The value is empty if there was no such key.
  std::optional<Bytes> value_;
  pb::EtcdHead head_;
  uint64_t revision_ = 0;
  // There has been an answer since the watch last gave cause for doubt.
  bool informed_ = false;
  std::optional<uint64_t> watch_;
  // The newest transaction, while it is unanswered.
  std::optional<Request> request_;
  Duration quiet_until_{};
  std::string trouble_;
  Assembler assembler_;

  std::optional<NodeId> leader_;
  uint64_t epoch_ = 0;
  Duration head_changed_{};
  Duration trust_ends_{};
  Duration silence_ends_{};
  bool vacant_ = false;

  // Sent again, as it is, until the head is seen to change.
  std::optional<Write> write_;
  // Software that has only the first rules cannot expand a block.
  bool compresses_ = false;
  std::deque<OutgoingBlock> queue_;
  size_t offset_ = 0;
  // The sizes of this node's blocks that are still in etcd.
  std::deque<std::pair<Height, size_t>> unheld_;
  size_t unheld_bytes_ = 0;
  // Each compaction goes up to the revision of the one before, which spares watches that lag.
  uint64_t compact_to_ = 0;
  size_t uncompacted_bytes_ = 0;
  Duration next_compaction_{};
};

}  // namespace bbox::consensus::etcd
