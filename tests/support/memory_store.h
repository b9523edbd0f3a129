// A disk in memory that can lose power, fill up or be damaged.
#pragma once

#include <map>
#include <set>

#include "core/random.h"
#include "ledger/store/store.h"

namespace bbox::test {

class MemoryStore final : public ledger::Store {
 public:
  Result<std::optional<Bytes>> get(const ledger::Key& key) const override;
  Result<void> scan(const ledger::Key& prefix, ByteView from, const Visitor& visit) const override;
  Result<void> write(ledger::Batch batch) override;
  Result<void> sync() override;

  // Loses the unsynced batches from a random one onwards.
  void cut_power(Random& random);
  // Loses them all.
  void cut_power() { roll_back_to(0); }

  // The value fails its checksum until it is written again.
  void damage(const ledger::Key& key) { damaged_.emplace(key.table, key.bytes); }
  bool is_damaged() const { return !damaged_.empty(); }

  bool full = false;

 private:
  void set(const ledger::Batch::Change& change);
  void roll_back_to(size_t batches);

  std::map<std::pair<ledger::Table, Bytes>, Bytes> values_;
  std::set<std::pair<ledger::Table, Bytes>> damaged_;
  // For each unsynced batch, what it replaced.
  std::vector<ledger::Batch> undo_;
};

}  // namespace bbox::test
