// Choosing a leader, and noticing that there is none.
#include <algorithm>

#include "consensus/raft/encoding.h"
#include "consensus/raft/raft.h"

namespace bbox::consensus::raft {

void Raft::become_follower(Term term, std::optional<NodeId> leader) {
  if (term > log_.term()) log_.set_term(term, std::nullopt);
  // Hearing of a new term is no reason to wait longer: its candidate may be unable to win.
  if (leader || role_ == Role::leader) restart_election_timer();
  role_ = Role::follower;
  leader_ = leader;
  leader_heard_ = clock_.now();
  followers_.clear();
}

// A pre-candidate asks whether it would win, and changes nothing until a quorum says so. A node
// that was cut off therefore comes back without a term high enough to depose a working leader.
void Raft::campaign(Role role) {
  const Term term = log_.term().next();
  if (role == Role::candidate) {
    log_.set_term(term, self_);
    log_.end_recovery();
  }
  role_ = role;
  votes_ = {self_};
  restart_election_timer();

  pb::RaftMessage message;
  auto& request = *message.mutable_vote_request();
  request.set_pre_vote(role == Role::pre_candidate);
  request.set_last_index(log_.last().index);
  request.set_last_term(log_.last().term.value);
  request.set_last_height(std::max(log_.last().height, ledger_height_).value);
  for (const NodeId voter : voters_) {
    if (voter != self_) send(voter, message, term);
  }
  count_votes();
}

// A learner answers too: the candidate may know of its promotion before it does.
void Raft::on_vote_request(NodeId from, const pb::RaftMessage& message) {
  const auto& request = message.vote_request();
  const Term term{message.term()};
  const std::pair last(Term{request.last_term()}, request.last_index());
  const Height certified = horizon_.lacking ? horizon_.lacking->height : ledger_height_;
  const bool up_to_date = last >= std::pair(log_.last().term, log_.last().index) &&
                          (!request.has_last_height() || request.last_height() >= certified.value);
  const bool free = request.pre_vote() ? term > log_.term() && !hears_leader()
                                       : log_.vote().value_or(from) == from;
  const bool granted = up_to_date && free && may_back(term, last);
  if (granted && !request.pre_vote()) {
    log_.set_term(term, from);
    log_.end_recovery();
    role_ = Role::follower;
    restart_election_timer();
  }

  pb::RaftMessage reply;
  reply.mutable_vote_reply()->set_pre_vote(request.pre_vote());
  reply.mutable_vote_reply()->set_granted(granted);
  reply.mutable_vote_reply()->set_recovering(log_.recovering());
  *reply.mutable_vote_reply()->mutable_last() = encode(log_.last());
  send(from, reply, granted ? term : log_.term());
}

void Raft::on_vote_reply(NodeId from, const pb::RaftMessage& message) {
  const auto& reply = message.vote_reply();
  const bool awaited =
      reply.pre_vote() ? role_ == Role::pre_candidate && Term{message.term()} == log_.term().next()
                       : role_ == Role::candidate;
  if (!awaited || !reply.granted()) return;
  votes_.insert(from);
  count_votes();
}

void Raft::count_votes() {
  const auto votes = std::ranges::count_if(votes_, [&](NodeId id) { return voters_.contains(id); });
  if (static_cast<size_t>(votes) < quorum() || !voters_.contains(self_) || !may_lead() ||
      !may_back(log_.term().next(), {log_.last().term, log_.last().index}))
    return;
  if (role_ == Role::pre_candidate) {
    campaign(Role::candidate);
  } else {
    become_leader();
  }
}

void Raft::become_leader() {
  role_ = Role::leader;
  leader_ = self_;
  awaited_snapshot_.reset();
  term_start_ = log_.last().index + 1;
  for (const NodeId id : members_) {
    if (id != self_) followers_.emplace(id, Follower{Progress(term_start_), clock_.now()});
  }
  // Entries of earlier terms commit only beneath one of this term.
  // The ledger is ahead of the log where it has been fetched or imported.
  log_.append({log_.term(), std::max(log_.last().height, ledger_height_), nullptr});
}

bool Raft::hears_leader() const {
  return role_ == Role::leader ||
         (leader_ && clock_.now() - leader_heard_ < tuning_.election_timeout);
}

bool Raft::hears_quorum() const {
  const auto heard = std::ranges::count_if(voters_, [&](NodeId id) {
    return id == self_ ||
           clock_.now() - followers_.at(id).last_heard < 2 * tuning_.election_timeout;
  });
  return static_cast<size_t>(heard) >= quorum();
}

void Raft::restart_election_timer() {
  election_due_ =
      clock_.now() + random_.between(tuning_.election_timeout, 2 * tuning_.election_timeout);
}

}  // namespace bbox::consensus::raft
