#include "ledger/sync/restore.h"

#include "ledger/snapshots/snapshot.h"
#include "ledger/store/start_flags.h"
#include "ledger/sync/ledger_writer.h"

namespace bbox::ledger {

Result<Tip> restore(BlockReader& blocks, Store& store, const Genesis& genesis, msp::Role role,
                    const Progress& progress, const std::optional<StorageSettings>& storage) {
  const auto writer = BBOX_TRY(LedgerWriter::open(store, genesis, role, storage));
  const Tip held = writer->tip();
  if (held.height > blocks.head()) {
    return fail("the data folder already goes to block {}, and the archive only to {}", held.height,
                blocks.head());
  }
  BBOX_TRY(blocks.check_genesis(genesis));
  if (held.height >= blocks.first_held() && BBOX_TRY(blocks.hash_at(held.height)) != held.hash)
    return fail("block {}: the data folder has another; move the folder aside", held.height);
  BBOX_TRY(
      follow(blocks, held, progress, [&](const Extension& next) { return writer->append(next); }));
  BBOX_TRY(writer->finish());
  Batch batch;
  if (role == msp::Role::orderer) StartFlags{.may_found = true}.raise(batch);
  BBOX_TRY(store.write_durably(std::move(batch)));
  return writer->tip();
}

Result<Tip> replay(const Store& source, Store& fresh, const Genesis& genesis,
                   const Progress& progress) {
  const std::unique_ptr<BlockReader> blocks = BBOX_TRY(blocks_in(source));
  if (blocks->first_held() == Height())
    return restore(*blocks, fresh, genesis, msp::Role::peer, progress);
  BBOX_TRY(blocks->check_genesis(genesis));
  const pb::HeldSnapshot snapshot = BBOX_TRY(snapshot_in(source, Which::earliest));
  const Height start =
      BBOX_TRY(adopt_snapshot(source, snapshot, fresh, genesis, msp::Role::peer)).height;
  Tip tip = BBOX_TRY(restore(*blocks, fresh, genesis, msp::Role::peer, progress));
  const auto endorsed = BBOX_TRY(endorsed_at(fresh, start));
  if (!endorsed || !claim_the_same(*endorsed, snapshot.claim())) return not_endorsed(start);
  return tip;
}

}  // namespace bbox::ledger
