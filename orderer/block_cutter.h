// Cuts the leader's pool into blocks: when one is full, or its oldest transaction has waited the
// block timeout. An empty pool makes no block, and a configuration update goes alone.
#pragma once

#include <optional>

#include "ledger/blocks/tip.h"
#include "orderer/transaction_pool.h"

namespace bbox::orderer {

class BlockCutter {
 public:
  struct Cut {
    Height height;
    ledger::BlockDraft block;
  };

  // The next block, if one is due. It follows the last one cut, or `tip` if that is no lower. Its
  // transactions are marked as handed on.
  std::optional<Cut> cut(TransactionPool& pool, const ledger::Tip& tip, Now now);

  Height last_height(const ledger::Tip& tip) const { return std::max(last_.height, tip.height); }
  // When the block that cut() last held back will be due.
  std::optional<Instant> due() const { return due_; }

 private:
  // The last block cut, which the ledger may not have yet.
  ledger::Header last_;
  Digest last_hash_;
  std::optional<Instant> due_;
};

}  // namespace bbox::orderer
