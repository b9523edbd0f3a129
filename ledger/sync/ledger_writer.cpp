#include "ledger/sync/ledger_writer.h"

namespace bbox::ledger {

Result<std::unique_ptr<LedgerWriter>> LedgerWriter::open(
    Store& store, const Genesis& genesis, msp::Role role,
    const std::optional<StorageSettings>& storage) {
  auto writer = std::make_unique<LedgerWriter>();
  if (role == msp::Role::peer) {
    writer->ledger_ = std::make_unique<Ledger>(BBOX_TRY(Ledger::open(store, genesis)));
  } else {
    writer->chain_ = std::make_unique<Chain>(BBOX_TRY(Chain::open(store, genesis, role)));
  }
  if (!storage) return writer;
  StorageSettings at_once = *storage;
  at_once.threads = at_once.deletes = false;
  writer->compactor_ = std::make_unique<Compactor>(
      store, writer->ledger_ ? writer->ledger_->chain() : *writer->chain_, writer->ledger_.get(),
      at_once);
  return writer;
}

Result<void> LedgerWriter::append(const Extension& next) {
  if (ledger_) BBOX_TRY(ledger_->commit(next));
  if (chain_) BBOX_TRY(chain_->append(next));
  return compactor_ ? compactor_->do_what_is_due() : Result<void>();
}

Result<void> LedgerWriter::pack_all(const std::function<void(Height)>& progress) {
  BBOX_CHECK(compactor_ != nullptr);
  return compactor_->pack_all(progress);
}

}  // namespace bbox::ledger
