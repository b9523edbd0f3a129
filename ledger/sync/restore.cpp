#include "ledger/sync/restore.h"

#include "ledger/ledger.h"
#include "ledger/store/start_flags.h"

namespace bbox::ledger {
namespace {

// `held` is the store's tip, which `append` moves on.
Result<void> append_the_rest(BlockReader& blocks, const Genesis& genesis, const Tip& held,
                             const Progress& progress,
                             const std::function<Result<void>(const Extension&)>& append) {
  if (held.height > blocks.head()) {
    return fail("the data folder already goes to block {}, and the archive only to {}", held.height,
                blocks.head());
  }
  return follow(blocks, genesis, progress, [&](const Extension& extension) -> Result<void> {
    if (extension.tip.height > held.height) return append(extension);
    if (extension.tip.height < held.height || extension.tip.hash == held.hash) return {};
    return fail("block {}: the data folder has another; move the folder aside", held.height);
  });
}

}  // namespace

Result<Tip> restore(BlockReader& blocks, Store& store, const Genesis& genesis, msp::Role role,
                    const Progress& progress) {
  if (role == msp::Role::orderer) {
    Chain chain = BBOX_TRY(Chain::open(store, genesis, role));
    BBOX_TRY(append_the_rest(blocks, genesis, chain.tip(), progress,
                             [&](const Extension& next) { return chain.append(next); }));
    Batch batch;
    StartFlags{.may_found = true}.raise(batch);
    BBOX_TRY(store.write(std::move(batch)));
    BBOX_TRY(store.sync());
    return chain.tip();
  }
  Ledger ledger = BBOX_TRY(Ledger::open(store, genesis));
  BBOX_TRY(append_the_rest(blocks, genesis, ledger.tip(), progress,
                           [&](const Extension& next) -> Result<void> {
                             BBOX_TRY(ledger.commit(next));
                             return {};
                           }));
  BBOX_TRY(ledger.checkpoint());
  BBOX_TRY(store.sync());
  return ledger.tip();
}

}  // namespace bbox::ledger
