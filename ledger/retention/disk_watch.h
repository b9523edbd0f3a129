// How much a node stores, how much room its disk has, and how fast that is going.
#pragma once

#include <deque>

#include "core/time.h"
#include "ledger/store/store.h"

namespace bbox::ledger {

class DiskWatch {
 public:
  DiskWatch(const Store& store, uint64_t reserve_bytes) : store_(store), reserve_(reserve_bytes) {}

  // Looks at the disk every few seconds, and sooner if many blocks have come. True if it has.
  bool update(Instant now, uint64_t appended_bytes);
  void look();

  const DiskUsage& usage() const { return usage_; }
  // From when less than the reserve is free, until a quarter more is.
  bool is_full() const { return full_; }
  bool is_nearly_full() const { return usage_.free_bytes / 4 < reserve_; }
  // At the pace of up to the last day. Nothing unless the disk is filling.
  std::optional<Duration> full_in() const;

 private:
  const Store& store_;
  uint64_t reserve_;
  DiskUsage usage_;
  bool full_ = false;
  Instant looked_at_;
  uint64_t appended_then_ = 0;
  // Free bytes, once a minute.
  std::deque<std::pair<Instant, uint64_t>> samples_;
};

}  // namespace bbox::ledger
