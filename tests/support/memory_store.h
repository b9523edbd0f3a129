// A disk in memory that can lose power, fill up or be damaged.
#pragma once

#include <map>
#include <set>

#include "core/random.h"
#include "ledger/store/store.h"

namespace bbox::test {

class MemoryFiles final : public ledger::FileStore {
 public:
  Result<std::vector<std::string>> list() const override;
  Result<Bytes> read(const std::string& name, uint64_t offset, size_t size) const override;
  Result<void> write(const std::string& name, const Pieces& pieces) override;
  Result<void> remove(const std::string& name) override;
  Result<void> set_aside(const std::string& name) override;

  uint64_t bytes() const;

  std::map<std::string, Bytes> files;
  std::map<std::string, Bytes> aside;
  // Called before each change, and may refuse it.
  std::function<Result<void>()> before_change;
};

class MemoryStore final : public ledger::Store {
 public:
  Result<std::optional<Bytes>> get(const ledger::Key& key) const override;
  Result<void> scan(const ledger::Key& prefix, ByteView from, const Visitor& visit) const override;
  Result<void> write(ledger::Batch batch) override;
  Result<void> sync() override;
  Result<void> start_sync() override { return started_syncs_hang ? Result<void>() : sync(); }
  ledger::FileStore* files(ledger::Shelf shelf) const override {
    return shelf == ledger::Shelf::data ? &segments : &archive;
  }
  Result<ledger::DiskUsage> usage() const override;

  // Loses the unsynced batches from a random one onwards.
  void cut_power(Random& random);
  // Loses them all.
  void cut_power() { roll_back_to(0); }

  // The value fails its checksum until it is written again.
  void damage(const ledger::Key& key) { damaged_.emplace(key.table, key.bytes); }
  bool is_damaged() const { return !damaged_.empty(); }

  bool started_syncs_hang = false;
  uint64_t syncs = 0;
  bool full = false;
  uint64_t capacity = UINT64_MAX;
  mutable MemoryFiles segments;
  mutable MemoryFiles archive;

 private:
  void set(const ledger::Batch::Change& change);
  void roll_back_to(size_t batches);

  std::map<std::pair<ledger::Table, Bytes>, Bytes> values_;
  std::set<std::pair<ledger::Table, Bytes>> damaged_;
  uint64_t bytes_ = 0;
  // For each unsynced batch, what it replaced.
  std::vector<ledger::Batch> undo_;
};

}  // namespace bbox::test
