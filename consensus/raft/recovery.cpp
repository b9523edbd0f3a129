// What Raft does about disks that have lost data: this node's, or the others'.
#include <algorithm>

#include "consensus/raft/encoding.h"
#include "consensus/raft/raft.h"
#include "core/log.h"

namespace bbox::consensus::raft {

void Raft::note_answer(NodeId from, const pb::RaftMessage& message) {
  const auto& reply = message.vote_reply();
  // A granted pre-vote names the term of the election, which the voter is still below.
  const Term term{message.term() - (reply.pre_vote() && reply.granted() ? 1 : 0)};
  Answer& answer = answers_.try_emplace(from, Answer{term, std::nullopt}).first->second;
  answer.recovering = reply.recovering();
  if (reply.has_last()) answer.last = {Term{reply.last().term()}, reply.last().index()};
}

bool Raft::knows_the_term() const {
  if (!log_.recovering()) return true;
  const auto answers = std::ranges::count_if(
      answers_, [&](const auto& entry) { return voters_.contains(entry.first); });
  return static_cast<size_t>(answers) >=
         std::min(voters_.size() - voters_.count(self_), voters_.size() - quorum() + 1);
}

// What this node has lost is in the best of the others' logs, unless a whole quorum has lost it.
bool Raft::may_back(Term term, std::pair<Term, Index> candidates_last) const {
  if (horizon_.listening) return false;
  if (!log_.recovering() || (candidates_last.second == 0 && horizon_.may_found)) return true;
  size_t recovering = 1;
  for (const NodeId id : voters_) {
    if (id == self_) continue;
    const auto found = answers_.find(id);
    if (found == answers_.end()) return false;
    const Answer& answer = found->second;
    if (!answer.last || candidates_last < answer.last || term <= answer.term) return false;
    recovering += answer.recovering ? 1 : 0;
  }
  return recovering < quorum() || horizon_.may_found;
}

// A block that is certified and not in the ledger is usually in the log, and about to commit.
bool Raft::holds_all_shown() const {
  if (!horizon_.lacking || horizon_.lacking->height <= ledger_height_) return true;
  Index index = log_.last().index;
  while (index > log_.base().index && log_.at(index).height > horizon_.lacking->height) --index;
  return hash_at(index) == horizon_.lacking->hash;
}

// Of the last block up to that entry. Unknown if that is in no log and not yet in the ledger.
std::optional<Digest> Raft::hash_at(Index index) const {
  const Height height = log_.position(index).height;
  for (; index > log_.base().index && log_.at(index).height == height; --index) {
    if (const SharedBytes& block = log_.at(index).block) return validator_.hash_of(*block);
  }
  return validator_.hash_at(height);
}

bool Raft::holds(Index index, Term term, ByteView hash) const {
  if (!log_.holds(index, term)) return false;
  const auto own = hash.empty() ? std::nullopt : hash_at(index);
  return !own || own->view() == hash;
}

pb::RaftPosition Raft::describe(Index index) const {
  pb::RaftPosition position = encode(log_.position(index));
  if (const auto hash = hash_at(index)) position.set_hash(hash->copy());
  return position;
}

bool Raft::contradicts_ledger(const Entry& entry) const {
  if (!entry.block || entry.height > ledger_height_) return false;
  const auto held = validator_.hash_at(entry.height);
  return held && held != validator_.hash_of(*entry.block);
}

// Blocks are chained, so below one that fits the ledger, all do.
void Raft::drop_contradicted_entries() {
  std::optional<Index> first;
  for (Index index = log_.last().index; index > applied_; --index) {
    const Entry& entry = log_.at(index);
    if (!entry.block || entry.height > ledger_height_) continue;
    if (!contradicts_ledger(entry)) break;
    first = index;
  }
  if (!first) return;
  if (role_ != Role::follower) become_follower(log_.term(), std::nullopt);
  *first > log_.commit() ? log_.truncate_from(*first) : discard_log();
}

// What it had committed is in the ledger, and stays there.
void Raft::discard_log() {
  log::warn("dropping this node's Raft log, which the others no longer share; the ledger stays");
  log_.discard();
  applied_ = 0;
  awaited_snapshot_.reset();
}

}  // namespace bbox::consensus::raft
