#include "consensus/raft/log.h"

#include "consensus/raft/encoding.h"

namespace bbox::consensus::raft {
namespace {

constexpr ByteView kStateKey = "raft/state";
constexpr ByteView kEntryPrefix = "raft/entry/";

Bytes entry_key(Index index) { return Bytes(kEntryPrefix) + big_endian(index); }

}  // namespace

Result<Log> Log::restore(const Journal& journal) {
  Log log;
  if (journal.empty()) return log;
  const auto found = journal.find(Bytes(kStateKey));
  const auto state = found == journal.end() ? std::nullopt : decode<pb::RaftState>(found->second);
  if (!state) return fail("the Raft log has lost its term and vote");
  log.term_ = {state->term()};
  if (state->vote() != 0) log.vote_ = NodeId{state->vote()};
  log.base_ = position_from(state->base());
  log.commit_ = state->commit();
  log.recovering_ = state->recovering();

  for (const auto& [key, value] : journal) {
    if (!key.starts_with(kEntryPrefix)) continue;
    const Index index = log.last().index + 1;
    auto entry = decode<pb::RaftEntry>(value);
    if (key != entry_key(index) || !entry) return fail("the Raft log has lost entry {}", index);
    log.bytes_ += log.entries_.emplace_back(entry_from(*entry)).size();
  }
  if (log.commit_ > log.last().index) return fail("the Raft log has lost entry {}", log.commit_);
  return log;
}

void Log::set_term(Term term, std::optional<NodeId> vote) {
  BBOX_CHECK(term > term_ || (term == term_ && (!vote_ || vote == vote_)));
  changed_ = changed_ || term != term_ || vote != vote_;
  term_ = term;
  vote_ = vote;
}

Position Log::position(Index index) const {
  return index == base_.index ? base_ : Position{index, at(index).term, at(index).height};
}

const Entry& Log::at(Index index) const {
  BBOX_CHECK(index > base_.index && index - base_.index <= entries_.size());
  return entries_[index - base_.index - 1];
}

bool Log::holds(Index index, Term term) const {
  return index >= base_.index && index <= last().index && position(index).term == term;
}

void Log::commit_to(Index index) {
  BBOX_CHECK(index <= last().index);
  commit_ = std::max(commit_, index);
}

void Log::append(Entry entry) {
  changes_.push_back({entry_key(last().index + 1), encode(entry).SerializeAsString()});
  changed_ = true;
  bytes_ += entries_.emplace_back(std::move(entry)).size();
}

void Log::truncate_from(Index index) {
  BBOX_CHECK(index > commit_);
  while (last().index >= index) erase_back();
}

void Log::restart_at(const Position& position) {
  BBOX_CHECK(position.index > commit_);
  while (!entries_.empty()) erase_back();
  base_ = position;
  commit_ = position.index;
  changed_ = true;
}

void Log::discard() {
  while (!entries_.empty()) erase_back();
  base_ = {};
  commit_ = 0;
  changed_ = true;
}

void Log::compact(Index limit, size_t max_entries, size_t max_bytes) {
  BBOX_CHECK(limit <= commit_);
  while (base_.index < limit && (entries_.size() > max_entries || bytes_ > max_bytes))
    erase_front();
}

std::vector<Record> Log::take_changes() {
  // The commit index goes with every write. A node whose log holds a configuration block thus
  // knows, after a crash too, that the one before it is in force.
  pb::RaftState state;
  state.set_term(term_.value);
  state.set_vote(vote_.value_or(NodeId()).value);
  state.set_commit(commit_);
  state.set_recovering(recovering_);
  *state.mutable_base() = encode(base_);
  changes_.push_back({Bytes(kStateKey), state.SerializeAsString()});
  changed_ = false;
  return std::exchange(changes_, {});
}

void Log::erase_front() {
  base_ = position(base_.index + 1);
  changes_.push_back({entry_key(base_.index), std::nullopt});
  bytes_ -= entries_.front().size();
  entries_.pop_front();
}

void Log::erase_back() {
  changes_.push_back({entry_key(last().index), std::nullopt});
  changed_ = true;
  bytes_ -= entries_.back().size();
  entries_.pop_back();
}

}  // namespace bbox::consensus::raft
