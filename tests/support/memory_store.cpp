#include "tests/support/memory_store.h"

#include <ranges>

namespace bbox::test {

Result<std::optional<Bytes>> MemoryStore::get(const ledger::Key& key) const {
  if (!damaged_.empty() && damaged_.contains({key.table, key.bytes}))
    return fail(Error::damaged, "checksum mismatch");
  const auto found = values_.find({key.table, key.bytes});
  return found == values_.end() ? std::nullopt : std::optional(found->second);
}

Result<void> MemoryStore::scan(const ledger::Key& prefix, ByteView from,
                               const Visitor& visit) const {
  for (auto at = values_.lower_bound({prefix.table, prefix.bytes + Bytes(from)});
       at != values_.end(); ++at) {
    const auto& [table, key] = at->first;
    if (table != prefix.table || !key.starts_with(prefix.bytes) ||
        !BBOX_TRY(visit(key, at->second)))
      break;
  }
  return {};
}

Result<void> MemoryStore::write(ledger::Batch batch) {
  if (full) return fail("No space left on device");
  ledger::Batch& undo = undo_.emplace_back();
  for (const ledger::Batch::Change& change : batch.changes) {
    damaged_.erase({change.key.table, change.key.bytes});
    undo.changes.push_back({change.key, *get(change.key)});
    set(change);
  }
  return {};
}

Result<void> MemoryStore::sync() {
  undo_.clear();
  return {};
}

void MemoryStore::cut_power(Random& random) { roll_back_to(random.below(undo_.size() + 1)); }

void MemoryStore::roll_back_to(size_t batches) {
  for (; undo_.size() > batches; undo_.pop_back()) {
    for (const ledger::Batch::Change& change : std::views::reverse(undo_.back().changes))
      set(change);
  }
  undo_.clear();
}

void MemoryStore::set(const ledger::Batch::Change& change) {
  if (change.value) {
    values_[{change.key.table, change.key.bytes}] = *change.value;
  } else {
    values_.erase({change.key.table, change.key.bytes});
  }
}

}  // namespace bbox::test
