// Raft (Ongaro and Ousterhout), with the pre-vote and quorum check of Ongaro's dissertation.
//
// The ledger serves as the snapshot: a follower that needs compacted entries is told a position,
// and its host fetches the blocks up to there. Members change when a configuration block reaches
// the ledger, one voter at a time.
//
// A node with an empty log recovers as in Viewstamped Replication. It follows no leader until it
// has the terms of so many voters that one of them was in any quorum it was in, and it votes for no
// log until it holds all of a leader's, or has compared the logs of all the voters.
//
// Once disks have lost data, an index and a term no longer name one entry, and a leader may lack
// what a follower has committed. So entries are compared by their blocks' hashes too, and the
// ledger has the last word: a log that contradicts it, or the leader, is dropped.
#pragma once

#include <map>
#include <memory>
#include <set>

#include "consensus/engine.h"
#include "consensus/raft/log.h"
#include "consensus/raft/progress.h"
#include "consensus/uptime_clock.h"
#include "core/random.h"

namespace bbox::pb {
class RaftMessage;
class RaftPosition;
}  // namespace bbox::pb

namespace bbox::consensus::raft {

struct Tuning {
  Duration heartbeat = 100ms;
  // A follower stands for election after one to two of these in silence.
  Duration election_timeout = 600ms;
  size_t max_undecided = 16;
  size_t max_append_bytes = 1 << 20;
  // Sent to one follower and not yet answered.
  size_t max_appends_in_flight = 32;
  size_t max_bytes_in_flight = 8 << 20;
  // Kept after they are applied, for followers that are only a little behind.
  size_t retained_entries = 256;
  size_t retained_bytes = 4 << 20;
};

class Raft final : public Engine {
 public:
  static Result<std::unique_ptr<Engine>> resume(const Start& start, const Tuning& tuning);
  Raft(const Start& start, const Tuning& tuning, Log log);

  void receive(NodeId from, ByteView bytes) override;
  void tick(Instant now) override;
  void set_horizon(const Horizon& horizon) override;
  void unreachable(NodeId node) override;
  Result<void> propose(Block block) override;
  Effects take_effects() override;
  void ledger_grew(const Head& head) override;
  Status status() const override;
  Report report() const override { return {dropped_, {}}; }

 private:
  enum class Role : uint8_t { follower, pre_candidate, candidate, leader };

  struct Follower {
    Progress progress;
    Duration last_heard{};
    Duration next_heartbeat{};
    Index commit_sent = 0;
  };

  // A voter's answer to a request for its vote.
  struct Answer {
    // As it first answered: this node can have voted in no later term before that.
    Term term;
    // Of its last entry. Software of version 1 does not tell.
    std::optional<std::pair<Term, Index>> last;
    bool recovering = false;
  };

  // raft.cpp
  bool settle_term(NodeId from, const pb::RaftMessage& message);
  void adopt_members(const msp::Config& config);
  bool at_gap() const;
  size_t quorum() const { return voters_.size() / 2 + 1; }
  void send(NodeId to, pb::RaftMessage& message) { send(to, message, log_.term()); }
  void send(NodeId to, pb::RaftMessage& message, Term term);
  void drop(const char* reason) { ++dropped_[reason]; }

  // election.cpp
  void become_follower(Term term, std::optional<NodeId> leader);
  void campaign(Role role);
  void on_vote_request(NodeId from, const pb::RaftMessage& message);
  void on_vote_reply(NodeId from, const pb::RaftMessage& message);
  void count_votes();
  void become_leader();
  bool hears_leader() const;
  bool hears_quorum() const;
  void restart_election_timer();

  // recovery.cpp
  void note_answer(NodeId from, const pb::RaftMessage& message);
  bool knows_the_term() const;
  bool may_back(Term term, std::pair<Term, Index> candidates_last) const;
  bool holds_all_shown() const;
  bool may_lead() const { return !horizon_.listening && holds_all_shown(); }
  std::optional<Digest> hash_at(Index index) const;
  bool holds(Index index, Term term, ByteView hash) const;
  pb::RaftPosition describe(Index index) const;
  bool contradicts_ledger(const Entry& entry) const;
  void drop_contradicted_entries();
  void discard_log();

  // replication.cpp
  void on_append(NodeId from, pb::RaftMessage& message);
  void on_snapshot(NodeId from, const pb::RaftPosition& message);
  void install_snapshot_if_fetched();
  void on_follower_reply(NodeId from, const pb::RaftMessage& message);
  void on_accept(Follower& follower, const pb::RaftMessage& message);
  void advance_commit();
  void replicate(NodeId id, Follower& follower);
  void send_append(NodeId id, Follower& follower, Index end);
  void send_accept(NodeId to, Index index);

  const NodeId self_;
  const Tuning tuning_;
  const BlockValidator& validator_;
  Random random_;
  Log log_;
  Outbox outbox_;
  std::map<std::string, uint64_t> dropped_;

  std::set<NodeId> members_;
  std::set<NodeId> voters_;
  Height ledger_height_;
  Horizon horizon_;
  // The last entry handed to the host.
  Index applied_;
  std::optional<Position> awaited_snapshot_;

  UptimeClock clock_{2 * tuning_.heartbeat};

  Role role_ = Role::follower;
  std::optional<NodeId> leader_;
  Duration leader_heard_{};
  Duration election_due_{};
  std::set<NodeId> votes_;
  std::map<NodeId, Answer> answers_;

  // While leading.
  std::map<NodeId, Follower> followers_;
  Index term_start_ = 0;
};

}  // namespace bbox::consensus::raft
