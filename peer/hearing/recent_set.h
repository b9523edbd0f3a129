#pragma once

#include <optional>
#include <utility>

#include "core/flat_index.h"

namespace bbox::peer {

// The last kKept fingerprints at least, each with a flag.
class RecentSet {
 public:
  static constexpr size_t kKept = 65'536;

  void add(uint64_t fingerprint, bool flag = false) {
    if (++added_ % kKept == 0) older_ = std::exchange(newer_, {});
    newer_.set(fingerprint, flag ? 1 : 0);
  }

  // For add().
  void prefetch(uint64_t fingerprint) const { newer_.prefetch(fingerprint); }

  std::optional<bool> find(uint64_t fingerprint) const {
    uint32_t flag = newer_.find(fingerprint);
    if (flag == FlatIndex::kNone) flag = older_.find(fingerprint);
    return flag == FlatIndex::kNone ? std::nullopt : std::optional(flag == 1);
  }

 private:
  FlatIndex newer_;
  FlatIndex older_;
  size_t added_ = 0;
};

}  // namespace bbox::peer
