#include "ledger/ledger.h"

#include "ledger/keys.h"

namespace bbox::ledger {

Result<Ledger> Ledger::open(Store& store, const Genesis& genesis) {
  Chain chain = BBOX_TRY(Chain::open(store, genesis, msp::Role::peer));
  State state = BBOX_TRY(State::load(store));
  const Tip& tip = chain.tip();
  if (state.height() < tip.config_height || state.height() > tip.height) {
    return fail("the data folder's checkpoint at block {} does not fit its blocks", state.height());
  }
  while (state.height() < tip.height) {
    const Block block = BBOX_TRY(chain.block_at(state.height().next()));
    if (block.header.height != state.height().next())
      return fail("block {}: its header says height {}", state.height().next(),
                  block.header.height);
    BBOX_TRY(state.apply(block, *tip.config, tip.network));
  }
  return Ledger(store, std::move(chain), std::move(state));
}

Result<pb::BlockOutcome> Ledger::commit(const Extension& extension) {
  pb::BlockOutcome outcome = BBOX_TRY(state_.apply(extension.block, config(), tip().network));
  Batch batch;
  batch.put(keys::outcome(extension.tip.height), outcome.SerializeAsString());
  if (state_.checkpoint_due()) state_.checkpoint(batch);
  BBOX_TRY(chain_.append(extension, std::move(batch)));
  return outcome;
}

Result<pb::BlockOutcome> Ledger::outcome_at(Height height) const {
  return stored_outcome(*store_, height);
}

Result<pb::BlockOutcome> stored_outcome(const Store& store, Height height) {
  const std::string place = fmt::format("block {}", height);
  auto outcome = BBOX_TRY(store.get_message<pb::BlockOutcome>(keys::outcome(height)).within(place));
  if (!outcome) return fail("{}: its outcome is not in the data folder", place);
  return std::move(*outcome);
}

}  // namespace bbox::ledger
