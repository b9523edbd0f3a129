// Every configuration from the genesis block on, each checked against the one before. With those,
// any block's certificate can be checked without the blocks around it.
#pragma once

#include <algorithm>

#include "ledger/blocks/genesis.h"

namespace bbox::ledger {

class ConfigHistory {
 public:
  explicit ConfigHistory(const Genesis& genesis) : tips_{genesis.tip} {}

  // Takes the block that carried the next.
  Result<void> add(SharedBytes block) {
    tips_.push_back(BBOX_TRY(tips_.back().skip_to_config(std::move(block))).tip);
    return {};
  }

  uint64_t newest() const { return tips_.size() - 1; }
  const Tip& at(uint64_t sequence) const { return tips_.at(sequence); }

  Result<void> check(const Header& header, const Digest& hash,
                     const pb::Certificate& certificate) const {
    const auto above = std::ranges::lower_bound(tips_, header.height, {}, &Tip::config_height);
    if (above == tips_.begin() || above[-1].config_height != header.config_height)
      return fail("block {}: it names a configuration that was not in force", header.height);
    return above[-1]
        .check_certificate(hash, certificate)
        .within(fmt::format("block {}", header.height));
  }

 private:
  std::vector<Tip> tips_;
};

}  // namespace bbox::ledger
