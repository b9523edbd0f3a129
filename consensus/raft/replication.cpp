// Copying the leader's log to its followers, and deciding what is committed.
#include <algorithm>

#include "consensus/raft/encoding.h"
#include "consensus/raft/raft.h"

namespace bbox::consensus::raft {

void Raft::on_append(NodeId from, pb::RaftMessage& message) {
  auto& append = *message.mutable_append();
  const Index previous = append.previous_index();
  if (previous < log_.commit()) {
    send_accept(from, log_.commit());
    return;
  }
  if (!log_.holds(previous, {append.previous_term()})) {
    // The leader has no term above previous_term up to there, so whole terms can be skipped.
    Index hint = std::min(std::max<Index>(previous, 1) - 1, log_.last().index);
    while (hint > log_.commit() && log_.at(hint).term > Term{append.previous_term()}) --hint;
    pb::RaftMessage reply;
    reply.mutable_reject()->set_previous_index(previous);
    reply.mutable_reject()->set_hint(hint);
    send(from, reply);
    return;
  }

  awaited_snapshot_.reset();
  Index index = previous;
  for (pb::RaftEntry& entry : *append.mutable_entries()) {
    if (log_.holds(++index, {entry.term()})) continue;
    log_.truncate_from(index);
    log_.append(entry_from(entry));
  }
  log_.commit_to(std::min(append.commit(), index));
  if (log_.recovering() && index >= append.last_index()) {
    // It may have voted in this term before.
    log_.set_term(log_.term(), log_.vote().value_or(from));
    log_.end_recovery();
  }
  send_accept(from, index);
}

void Raft::on_snapshot(NodeId from, const Position& position) {
  if (position.index <= log_.commit() || log_.holds(position.index, position.term)) {
    log_.commit_to(position.index);
    send_accept(from, log_.commit());
    return;
  }
  // Keep to the first target: under load the newest would always be just out of reach.
  if (!awaited_snapshot_) awaited_snapshot_ = position;
  pb::RaftMessage reply;
  reply.mutable_fetching();
  send(from, reply);
  install_snapshot_if_fetched();
}

void Raft::install_snapshot_if_fetched() {
  if (!awaited_snapshot_ || awaited_snapshot_->height > ledger_height_) return;
  const Position position = *awaited_snapshot_;
  awaited_snapshot_.reset();
  if (position.index <= log_.commit()) return;
  log_.restart_at(position);
  applied_ = position.index;
  if (leader_) send_accept(*leader_, position.index);
}

void Raft::send_accept(NodeId to, Index index) {
  pb::RaftMessage reply;
  reply.mutable_accept()->set_index(index);
  send(to, reply);
}

void Raft::on_follower_reply(NodeId from, const pb::RaftMessage& message) {
  const auto found = followers_.find(from);
  if (found == followers_.end()) return;
  Follower& follower = found->second;
  follower.last_heard = clock_.now();
  if (message.has_accept() && message.accept().index() <= log_.last().index) {
    follower.progress.accepted(message.accept().index());
  } else if (message.has_reject() && follower.progress.rejected(message.reject().previous_index(),
                                                                message.reject().hint())) {
    follower.next_heartbeat = clock_.now();
  }
}

void Raft::advance_commit() {
  // This node's own entries count as durable: the host persists them before it acts on a decision.
  std::vector<Index> matches;
  matches.reserve(voters_.size());
  for (const NodeId id : voters_) {
    matches.push_back(id == self_ ? log_.last().index : followers_.at(id).progress.match());
  }
  std::ranges::sort(matches, std::greater());
  const Index on_quorum = matches[quorum() - 1];
  if (on_quorum >= term_start_) log_.commit_to(on_quorum);
}

void Raft::replicate(NodeId id, Follower& follower) {
  Progress& progress = follower.progress;
  const bool heartbeat_due = clock_.now() >= follower.next_heartbeat;
  if (progress.next() <= log_.base().index) {
    if (!heartbeat_due) return;
    progress.probe_from(progress.next());
    pb::RaftMessage message;
    *message.mutable_snapshot() = encode(log_.position(log_.commit()));
    send(id, message);
    follower.next_heartbeat = clock_.now() + tuning_.heartbeat;
    return;
  }

  bool sent = false;
  while (progress.next() <= log_.last().index &&
         progress.may_stream(tuning_.max_appends_in_flight, tuning_.max_bytes_in_flight)) {
    Index last = progress.next();
    size_t bytes = log_.at(last).size();
    while (last < log_.last().index &&
           bytes + log_.at(last + 1).size() <= tuning_.max_append_bytes) {
      bytes += log_.at(++last).size();
    }
    send_append(id, follower, last + 1);
    progress.streamed(last, bytes);
    sent = true;
  }
  // An empty append is heartbeat, probe and news of a commit in one. It also finds a lost append,
  // because it names the last entry sent as its predecessor.
  if (!sent &&
      (heartbeat_due || follower.commit_sent < std::min(log_.commit(), progress.match()))) {
    send_append(id, follower, progress.next());
  }
}

// Sends the entries from the follower's next up to, but not including, `end`.
void Raft::send_append(NodeId id, Follower& follower, Index end) {
  const Position previous = log_.position(follower.progress.next() - 1);
  pb::RaftMessage message;
  auto& append = *message.mutable_append();
  append.set_previous_index(previous.index);
  append.set_previous_term(previous.term.value);
  append.set_commit(log_.commit());
  append.set_last_index(log_.last().index);
  for (Index index = previous.index + 1; index < end; ++index)
    *append.add_entries() = encode(log_.at(index));
  send(id, message);
  follower.commit_sent = std::min(log_.commit(), end - 1);
  follower.next_heartbeat = clock_.now() + tuning_.heartbeat;
}

}  // namespace bbox::consensus::raft
