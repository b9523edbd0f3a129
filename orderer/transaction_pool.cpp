#include "orderer/transaction_pool.h"

namespace bbox::orderer {

bool TransactionPool::has_room(size_t bytes, NodeId submitter, bool forwarded) const {
  const auto held = per_submitter_.find(submitter);
  return bytes_ + bytes <= kMaxBytes && size() < kMaxTransactions &&
         (forwarded || held == per_submitter_.end() || held->second < kMaxPerSubmitter);
}

TransactionPool::Entry& TransactionPool::add(ledger::Transaction transaction, NodeId submitter,
                                             Instant now) {
  bytes_ += transaction.bytes().size();
  ++per_submitter_[submitter];
  const auto entry =
      entries_.insert(entries_.end(), {std::move(transaction), submitter, now, {}, {}});
  BBOX_CHECK(by_id_.emplace(entry->transaction.id(), entry).second);
  return *entry;
}

TransactionPool::Entry* TransactionPool::find(const Digest& id) {
  const auto found = by_id_.find(id);
  return found == by_id_.end() ? nullptr : &*found->second;
}

std::optional<TransactionPool::Entry> TransactionPool::remove(const Digest& id) {
  const auto found = by_id_.find(id);
  if (found == by_id_.end()) return std::nullopt;
  Entry entry = std::move(*found->second);
  entries_.erase(found->second);
  by_id_.erase(found);
  bytes_ -= entry.transaction.bytes().size();
  if (--per_submitter_[entry.submitter] == 0) per_submitter_.erase(entry.submitter);
  return entry;
}

std::optional<Digest> TransactionPool::oldest_cohort(size_t bytes) {
  if (entries_.empty()) cohort_closed_.reset();
  if (entries_.empty()) return std::nullopt;
  if (entries_.front().arrived <= cohort_closed_) return cohort_;
  cohort_ = entries_.front().transaction.id();
  size_t taken = 0;
  for (auto entry = entries_.begin(); entry != entries_.end() && taken < bytes; ++entry) {
    taken += entry->transaction.bytes().size();
    cohort_closed_ = entry->arrived;
  }
  return cohort_;
}

}  // namespace bbox::orderer
