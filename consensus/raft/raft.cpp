// Raft's inputs and outputs. The protocol's two halves are in election.cpp and replication.cpp, and
// what it does about disks that have lost data is in recovery.cpp.
#include "consensus/raft/raft.h"

#include "consensus/raft/encoding.h"

namespace bbox::consensus::raft {

Result<std::unique_ptr<Engine>> Raft::resume(const Start& start, const Tuning& tuning) {
  Log log = BBOX_TRY(Log::restore(start.journal));
  if (log.base().height > start.head.height) {
    return fail("the Raft log starts above block {}, but the ledger ends at block {}",
                log.base().height, start.head.height);
  }
  return std::unique_ptr<Engine>(std::make_unique<Raft>(start, tuning, std::move(log)));
}

Raft::Raft(const Start& start, const Tuning& tuning, Log log)
    : self_(start.self),
      tuning_(tuning),
      validator_(start.validator),
      random_(start.seed),
      log_(std::move(log)),
      ledger_height_(start.head.height),
      applied_(log_.base().index) {
  adopt_members(start.head.config);
  if (start.lost_writes) log_.begin_recovery();
  if (start.resumed) log_.end_recovery();
  drop_contradicted_entries();
  // Standing early harms nobody: while there is a leader, the pre-vote fails.
  if (voters_.size() > 1)
    election_due_ = random_.between(tuning_.heartbeat, tuning_.election_timeout);
}

void Raft::receive(NodeId from, ByteView bytes) {
  auto message = decode<pb::RaftMessage>(bytes);
  if (from == self_ || !members_.contains(from)) return drop("non_member");
  if (!message) return drop("malformed");
  // No real election gets this far ahead, and a term that wrapped round would end them all.
  if (message->term() > log_.term().value + UINT32_MAX) return drop("far_off");
  if (message->has_vote_reply()) note_answer(from, *message);
  if (!settle_term(from, *message)) return;
  switch (message->kind_case()) {
    case pb::RaftMessage::kVoteRequest:
      on_vote_request(from, *message);
      break;
    case pb::RaftMessage::kVoteReply:
      on_vote_reply(from, *message);
      break;
    case pb::RaftMessage::kAppend:
      on_append(from, *message);
      break;
    case pb::RaftMessage::kSnapshot:
      on_snapshot(from, message->snapshot());
      break;
    case pb::RaftMessage::kAccept:
    case pb::RaftMessage::kReject:
    case pb::RaftMessage::kFetching:
      on_follower_reply(from, *message);
      break;
    case pb::RaftMessage::KIND_NOT_SET:
      break;
  }
}

// Brings this node to the message's term where that is due. False if nothing more is to be done.
bool Raft::settle_term(NodeId from, const pb::RaftMessage& message) {
  // These carry the term that an election would have. Nobody is in it yet.
  if (message.vote_request().pre_vote() ||
      (message.vote_reply().pre_vote() && message.vote_reply().granted())) {
    return true;
  }
  const Term term{message.term()};
  const bool from_leader = message.has_append() || message.has_snapshot();
  if (term < log_.term()) {
    if (from_leader) {
      // The answer's term deposes the sender.
      pb::RaftMessage reply;
      reply.mutable_reject();
      send(from, reply);
    }
    return false;
  }
  if (term > log_.term() && message.has_vote_request() && hears_leader()) return false;
  if (from_leader && !knows_the_term()) {
    election_due_ = clock_.now();
    return false;
  }
  if (from_leader) {
    if (term == log_.term() && role_ == Role::leader) return false;
    become_follower(term, from);
  } else if (term > log_.term()) {
    become_follower(term, std::nullopt);
  }
  return true;
}

void Raft::tick(Instant now) {
  clock_.tick(now);

  if (role_ == Role::leader) {
    if (!hears_quorum()) become_follower(log_.term(), std::nullopt);
  } else if (clock_.now() >= election_due_) {
    leader_.reset();
    // An entry that is committed and not yet applied may change who votes.
    if ((voters_.contains(self_) || !knows_the_term()) && applied_ == log_.commit())
      campaign(Role::pre_candidate);
  }
}

void Raft::set_horizon(const Horizon& horizon) {
  if (horizon == horizon_) return;
  const Horizon before = std::exchange(horizon_, horizon);
  if (role_ == Role::leader && !may_lead()) become_follower(log_.term(), std::nullopt);
  const bool cleared = (before.listening && !horizon.listening) ||
                       (before.lacking && !horizon.lacking) ||
                       (!before.may_found && horizon.may_found);
  if (cleared && !leader_) {
    election_due_ = std::min(election_due_, clock_.now() + random_.between(tuning_.heartbeat / 4,
                                                                           2 * tuning_.heartbeat));
  }
}

void Raft::unreachable(NodeId node) {
  if (const auto found = followers_.find(node); found != followers_.end()) {
    Progress& progress = found->second.progress;
    progress.probe_from(progress.next());
  } else if (leader_ == node) {
    leader_.reset();
    election_due_ = clock_.now() + random_.between(tuning_.heartbeat / 4, 2 * tuning_.heartbeat);
  }
}

Result<void> Raft::propose(Block block) {
  if (role_ != Role::leader) return fail(Error::not_leader, "this orderer is not the leader");
  if (!status().can_propose) return fail(Error::busy, "earlier blocks are still undecided");
  BBOX_CHECK(block.height == log_.last().height.next() && !block.bytes->empty());
  log_.append({log_.term(), block.height, std::move(block.bytes)});
  return {};
}

// Whatever happened since the last call goes out as one write and one append per follower.
Effects Raft::take_effects() {
  Effects effects;
  if (log_.changed()) {
    Index in_ledger = applied_;
    while (log_.position(in_ledger).height > ledger_height_) --in_ledger;
    log_.compact(in_ledger, tuning_.retained_entries, tuning_.retained_bytes);
  }
  if (role_ == Role::leader) advance_commit();
  for (; applied_ < log_.commit() && !at_gap(); ++applied_) {
    const Entry& entry = log_.at(applied_ + 1);
    if (entry.block) effects.decided.push_back({entry.height, entry.block});
  }
  for (auto& [id, follower] : followers_) replicate(id, follower);
  if (log_.changed()) effects.persist = log_.take_changes();
  effects.send = outbox_.take();
  return effects;
}

// The next entry opens the term of a leader whose ledger was ahead of its log. The blocks that
// it began with are in no log.
bool Raft::at_gap() const {
  if (applied_ == log_.commit()) return false;
  const Entry& next = log_.at(applied_ + 1);
  return !next.block && next.height > std::max(log_.position(applied_).height, ledger_height_);
}

void Raft::ledger_grew(const Head& head) {
  ledger_height_ = head.height;
  // It takes a new term to go on from blocks that the log never had.
  if (role_ == Role::leader && head.height > log_.last().height)
    become_follower(log_.term(), std::nullopt);
  drop_contradicted_entries();
  adopt_members(head.config);
  install_snapshot_if_fetched();
}

void Raft::adopt_members(const msp::Config& config) {
  members_.clear();
  voters_.clear();
  for (const msp::Node* orderer : config.orderers()) {
    members_.insert(orderer->id);
    if (!orderer->learner) voters_.insert(orderer->id);
  }
  if (leader_ && leader_ != self_ && !voters_.contains(*leader_)) unreachable(*leader_);
  if (role_ != Role::follower && !voters_.contains(self_))
    become_follower(log_.term(), std::nullopt);
  if (role_ != Role::leader) return;

  std::erase_if(followers_,
                [&](const auto& follower) { return !members_.contains(follower.first); });
  for (const NodeId id : members_) {
    if (id != self_)
      followers_.try_emplace(id, Follower{Progress(log_.last().index + 1), clock_.now()});
  }
}

Status Raft::status() const {
  return {.leader = leader_,
          .epoch = log_.term().value,
          .can_propose = role_ == Role::leader && applied_ >= term_start_ &&
                         log_.last().index - log_.commit() < tuning_.max_undecided,
          .needs_blocks = awaited_snapshot_ || at_gap(),
          .recovering = log_.recovering()};
}

void Raft::send(NodeId to, pb::RaftMessage& message, Term term) {
  message.set_term(term.value);
  outbox_.send(to, message);
}

}  // namespace bbox::consensus::raft
