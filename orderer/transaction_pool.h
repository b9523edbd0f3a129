// Transactions that an orderer has admitted and not yet seen in its ledger.
#pragma once

#include <functional>
#include <list>
#include <map>
#include <optional>
#include <set>
#include <unordered_map>

#include "ledger/blocks/transaction.h"

namespace bbox::orderer {

class TransactionPool {
 public:
  static constexpr size_t kMaxBytes = 128 << 20;
  static constexpr size_t kMaxTransactions = 20'000;
  // So that one peer cannot crowd out the others.
  static constexpr size_t kMaxPerSubmitter = 64;

  struct Entry {
    ledger::Transaction transaction;
    NodeId submitter;
    Instant arrived;
    // Clients that wait to hear what became of it.
    std::set<NodeId> watchers;
    // When this orderer last put it in a block or sent it to the leader, in this epoch.
    std::optional<Instant> handed_on;
  };

  // An orderer that forwards speaks for many peers, and has no limit of its own.
  bool has_room(size_t bytes, NodeId submitter, bool forwarded) const;
  Entry& add(ledger::Transaction transaction, NodeId submitter, Instant now);
  Entry* find(const Digest& id);
  std::optional<Entry> remove(const Digest& id);

  // Names the oldest entries, about `bytes` of them, by the first. The name stays until the last
  // has gone, so that a leader cannot pass for busy by taking one at a time.
  std::optional<Digest> oldest_cohort(size_t bytes);

  // In order of arrival.
  auto begin() { return entries_.begin(); }
  auto end() { return entries_.end(); }
  std::optional<Instant> oldest_arrival() const {
    return entries_.empty() ? std::nullopt : std::optional(entries_.front().arrived);
  }
  size_t size() const { return entries_.size(); }

 private:
  std::list<Entry> entries_;
  std::unordered_map<Digest, std::list<Entry>::iterator> by_id_;
  std::map<NodeId, size_t> per_submitter_;
  size_t bytes_ = 0;
  Digest cohort_;
  // The cohort is the entries that arrived up to then.
  std::optional<Instant> cohort_closed_;
};

}  // namespace bbox::orderer
