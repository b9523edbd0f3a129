// Everything that Raft must not forget: its entries, its term and its vote.
#pragma once

#include <deque>
#include <optional>
#include <vector>

#include "consensus/engine.h"

namespace bbox::consensus::raft {

using Term = Ordinal<uint64_t, struct TermTag>;
using Index = uint64_t;

struct Entry {
  Term term;
  // The ledger's height once this entry is applied.
  Height height;
  // Null in the entry with which a leader opens its term. Such an entry adds nothing to the ledger.
  SharedBytes block;

  size_t size() const { return block ? block->size() : 0; }
};

struct Position {
  Index index = 0;
  Term term;
  Height height;
};

// Holds the entries above base(). The ledger stands in for those at and below it.
class Log {
 public:
  static Result<Log> restore(const Journal& journal);

  Term term() const { return term_; }
  std::optional<NodeId> vote() const { return vote_; }
  void set_term(Term term, std::optional<NodeId> vote);

  // A log that starts empty may have been wiped, and have forgotten votes and entries that others
  // count on. It is recovering until it has taken part in a first election or caught up.
  bool recovering() const { return recovering_; }
  void begin_recovery() { changed_ = !std::exchange(recovering_, true) || changed_; }
  void end_recovery() { changed_ = std::exchange(recovering_, false) || changed_; }

  Position base() const { return base_; }
  Position last() const { return position(base_.index + entries_.size()); }
  // Requires base().index <= index <= last().index.
  Position position(Index index) const;
  // Requires base().index < index <= last().index.
  const Entry& at(Index index) const;
  bool holds(Index index, Term term) const;

  Index commit() const { return commit_; }
  // Ignores an index that is already committed.
  void commit_to(Index index);

  void append(Entry entry);
  // Drops this entry and all above it, none of which may be committed.
  void truncate_from(Index index);
  // Starts again above a committed position that this log does not hold.
  void restart_at(const Position& position);
  // Drops every entry, committed or not. The term and the vote stay.
  void discard();
  // Drops the oldest entries, none above `limit`, until at most so many entries and bytes are left.
  void compact(Index limit, size_t max_entries, size_t max_bytes);

  // Whether take_changes() has anything that must be durable before the next message is sent.
  bool changed() const { return changed_; }
  std::vector<Record> take_changes();

 private:
  void erase_front();
  void erase_back();

  Term term_;
  std::optional<NodeId> vote_;
  bool recovering_ = true;
  Index commit_ = 0;
  Position base_;
  std::deque<Entry> entries_;
  size_t bytes_ = 0;

  std::vector<Record> changes_;
  bool changed_ = false;
};

}  // namespace bbox::consensus::raft
