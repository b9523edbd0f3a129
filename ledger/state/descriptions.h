// The description of each chain, as serialised. Chains with the same one share its memory.
#pragma once

#include <map>
#include <vector>

#include "core/bytes.h"

namespace bbox::ledger {

class Descriptions {
 public:
  // Empty if it has none. Valid until the next change.
  ByteView of(uint32_t chain) const {
    return chain < chains_.size() && chains_[chain] != nullptr ? *chains_[chain] : ByteView();
  }

  // `description` may be one that of() gave.
  void set(uint32_t chain, ByteView description) {
    const Bytes* const old = chain < chains_.size() ? chains_[chain] : nullptr;
    if (old == nullptr && description.empty()) return;
    if (chain >= chains_.size()) chains_.resize(chain + 1);
    chains_[chain] = description.empty() ? nullptr : use(description);
    if (old == nullptr) return;
    if (const auto entry = users_.find(*old); --entry->second == 0) users_.erase(entry);
  }

 private:
  const Bytes* use(ByteView description) {
    auto entry = users_.find(description);
    if (entry == users_.end()) entry = users_.emplace(description, 0).first;
    ++entry->second;
    return &entry->first;
  }

  std::map<Bytes, size_t, std::less<>> users_;
  std::vector<const Bytes*> chains_;  // by number
};

}  // namespace bbox::ledger
