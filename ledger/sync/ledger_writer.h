// Writes the ledger of a node that is not running, of either role, and packs it on the way.
#pragma once

#include "ledger/retention/compactor.h"

namespace bbox::ledger {

class LedgerWriter {
 public:
  // Nothing is packed without `storage`.
  static Result<std::unique_ptr<LedgerWriter>> open(Store& store, const Genesis& genesis,
                                                    msp::Role role,
                                                    const std::optional<StorageSettings>& storage);

  const Chain& chain() const { return ledger_ ? ledger_->chain() : *chain_; }
  const Tip& tip() const { return chain().tip(); }

  Result<void> append(const Extension& next);
  Result<void> pack_all(const std::function<void(Height done)>& progress);
  // Makes the next start quick. It does not sync.
  Result<void> finish() { return ledger_ ? ledger_->checkpoint() : Result<void>(); }

 private:
  std::unique_ptr<Ledger> ledger_;
  std::unique_ptr<Chain> chain_;
  std::unique_ptr<Compactor> compactor_;
};

}  // namespace bbox::ledger
