// Copying the leader's log to its followers, and deciding what is committed.
#include <algorithm>

#include "consensus/raft/encoding.h"
#include "consensus/raft/raft.h"

namespace bbox::consensus::raft {

void Raft::on_append(NodeId from, pb::RaftMessage& message) {
  auto& append = *message.mutable_append();
  const Index previous = append.previous_index();
  const bool matches = holds(previous, {append.previous_term()}, append.previous_hash());
  // A leader has all that earlier terms committed, unless disks have lost it.
  if ((!matches && previous >= log_.base().index && previous <= log_.commit() && previous > 0) ||
      (append.last_index() < log_.commit() && log_.position(log_.commit()).term < log_.term()))
    discard_log();
  if (previous < log_.commit()) {
    send_accept(from, log_.commit());
    return;
  }
  if (!matches || previous > log_.last().index) {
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
  for (pb::RaftEntry& message_entry : *append.mutable_entries()) {
    Entry entry = entry_from(message_entry);
    // The leader will learn from this node's head that it must not go on.
    if (contradicts_ledger(entry)) return drop("other_history");
    ++index;
    if (holds(index, entry.term, entry.block ? validator_.hash_of(*entry.block).view() : "") &&
        log_.at(index).height == entry.height)
      continue;
    log_.truncate_from(index);
    log_.append(std::move(entry));
  }
  log_.commit_to(std::min(append.commit(), index));
  if (log_.recovering() && index >= append.last_index()) {
    // It may have voted in this term before.
    log_.set_term(log_.term(), log_.vote().value_or(from));
    log_.end_recovery();
  }
  // A leader that has the block which this node was shown is about to say that it is committed.
  // Any other must get no help with a rival.
  const bool counts = index > log_.commit() && log_.at(index).term == log_.term();
  send_accept(from, counts && !holds_all_shown() ? log_.commit() : index);
}

void Raft::on_snapshot(NodeId from, const pb::RaftPosition& message) {
  const Position position = position_from(message);
  const bool matches = holds(position.index, position.term, message.hash());
  if (!matches && position.index >= log_.base().index && position.index <= log_.commit())
    discard_log();
  if (position.index <= log_.commit() || matches) {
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
  *reply.mutable_accept()->mutable_position() = describe(index);
  send(to, reply);
}

void Raft::on_follower_reply(NodeId from, const pb::RaftMessage& message) {
  const auto found = followers_.find(from);
  if (found == followers_.end()) return;
  Follower& follower = found->second;
  follower.last_heard = clock_.now();
  if (message.has_accept()) {
    on_accept(follower, message);
  } else if (message.has_reject() && follower.progress.rejected(message.reject().previous_index(),
                                                                message.reject().hint())) {
    follower.next_heartbeat = clock_.now();
  }
}

void Raft::on_accept(Follower& follower, const pb::RaftMessage& message) {
  const Index index = message.accept().index();
  const pb::RaftPosition& theirs = message.accept().position();
  if (!message.accept().has_position() || index < log_.base().index ||
      holds(index, {theirs.term()}, theirs.hash())) {
    if (index <= log_.last().index) follower.progress.accepted(index);
  } else if (Term{theirs.term()} == log_.term()) {
    // This term has had another leader, whom the disks that elected this one have forgotten.
    become_follower(log_.term(), std::nullopt);
  } else {
    // A probe there shows the follower that its log is not this one.
    follower.progress.start_over(std::min(index, log_.last().index) + 1);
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
    *message.mutable_snapshot() = describe(log_.commit());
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
  const pb::RaftPosition previous = describe(follower.progress.next() - 1);
  pb::RaftMessage message;
  auto& append = *message.mutable_append();
  append.set_previous_index(previous.index());
  append.set_previous_term(previous.term());
  append.set_previous_hash(previous.hash());
  append.set_commit(log_.commit());
  append.set_last_index(log_.last().index);
  for (Index index = previous.index() + 1; index < end; ++index)
    *append.add_entries() = encode(log_.at(index));
  send(id, message);
  follower.commit_sent = std::min(log_.commit(), end - 1);
  follower.next_heartbeat = clock_.now() + tuning_.heartbeat;
}

}  // namespace bbox::consensus::raft
