#include "tests/support/memory_store.h"

#include <ranges>

namespace bbox::test {

Result<std::vector<std::string>> MemoryFiles::list() const {
  const auto names = std::views::keys(files);
  return std::vector(names.begin(), names.end());
}

Result<Bytes> MemoryFiles::read(const std::string& name, uint64_t offset, size_t size) const {
  const auto found = files.find(name);
  if (found == files.end()) return fail(Error::not_found, "there is no such file");
  return found->second.substr(std::min<size_t>(offset, found->second.size()), size);
}

Result<void> MemoryFiles::write(const std::string& name, const Pieces& pieces) {
  if (before_change) BBOX_TRY(before_change());
  Bytes whole;
  for (Bytes piece = BBOX_TRY(pieces()); !piece.empty(); piece = BBOX_TRY(pieces())) whole += piece;
  files[name] = std::move(whole);
  return {};
}

Result<void> MemoryFiles::remove(const std::string& name) {
  if (before_change) BBOX_TRY(before_change());
  files.erase(name);
  return {};
}

Result<void> MemoryFiles::set_aside(const std::string& name) {
  aside.insert(files.extract(name));
  return {};
}

uint64_t MemoryFiles::bytes() const {
  uint64_t total = 0;
  for (const auto& [name, contents] : files) total += contents.size();
  return total;
}

Result<ledger::DiskUsage> MemoryStore::usage() const {
  const uint64_t bytes = bytes_ + segments.bytes();
  return ledger::DiskUsage{bytes, 0, capacity - std::min(capacity, bytes)};
}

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
  ++syncs;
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
  if (const auto old = values_.find({change.key.table, change.key.bytes}); old != values_.end())
    bytes_ -= change.key.bytes.size() + old->second.size();
  if (change.value) {
    bytes_ += change.key.bytes.size() + change.value->size();
    values_[{change.key.table, change.key.bytes}] = *change.value;
  } else {
    values_.erase({change.key.table, change.key.bytes});
  }
}

}  // namespace bbox::test
