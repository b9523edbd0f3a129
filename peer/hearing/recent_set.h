#pragma once

#include <optional>
#include <utility>
#include <vector>

#include "core/flat_index.h"

namespace bbox::peer {

// The last kKept fingerprints at least, each with a flag. Most are never asked for, so they are
// only listed until one is.
class RecentSet {
 public:
  static constexpr size_t kKept = 65'536;

  void add(uint64_t fingerprint, bool flag = false) {
    if (newer_.added == kKept) {
      std::swap(older_, newer_);
      newer_.clear();
    }
    newer_.unindexed.emplace_back(fingerprint, flag);
    ++newer_.added;
  }

  std::optional<bool> find(uint64_t fingerprint) const {
    uint32_t flag = newer_.find(fingerprint);
    if (flag == FlatIndex::kNone) flag = older_.find(fingerprint);
    return flag == FlatIndex::kNone ? std::nullopt : std::optional(flag == 1);
  }

 private:
  struct Generation {
    size_t added = 0;
    std::vector<std::pair<uint64_t, bool>> unindexed;
    FlatIndex index;

    uint32_t find(uint64_t fingerprint) {
      for (const auto& [listed, flag] : unindexed) index.set(listed, flag ? 1 : 0);
      unindexed.clear();
      return index.find(fingerprint);
    }
    void clear() {
      added = 0;
      unindexed.clear();
      index = {};
    }
  };

  mutable Generation newer_;
  mutable Generation older_;
};

}  // namespace bbox::peer
