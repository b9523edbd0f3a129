// A peer's ledger: the blocks and the state that follows from them, kept in step.
#pragma once

#include "ledger/state/state.h"
#include "ledger/store/chain.h"
#include "ledger/store/findings_builder.h"

namespace bbox::ledger {

class Ledger {
 public:
  static Result<Ledger> open(Store& store, const Genesis& genesis);

  const Chain& chain() const { return chain_; }
  // To repair a block. Only commit() may append one.
  Chain& chain() { return chain_; }
  const Tip& tip() const { return chain_.tip(); }
  const msp::Config& config() const { return chain_.config(); }
  const Registry& registry() const { return state_.registry(); }
  const History& history() const { return state_.history(); }
  uint64_t readings() const { return state_.readings(); }
  const SnapshotSchedule& snapshots() const { return state_.snapshots(); }

  // Validates the block and writes it with its outcome, atomically and without a sync. Fails only
  // if the store does, and the ledger must then be reloaded.
  Result<pb::BlockOutcome> commit(const Extension& extension);
  // Saves all of the state, without a sync, so that the next open() replays nothing.
  Result<void> checkpoint();

  // Builds the state from the store again. Pointers to sensors do not survive it.
  Result<void> reload();

  // The index as of the last checkpoint.
  Result<IndexView> index_view() const;
  Height checkpoint_height() const { return state_.checkpoint_height(); }
  void set_first_page(uint64_t number) { state_.set_first_page(number); }

  Result<pb::BlockOutcome> outcome_at(Height height) const;
  // The next block whose outcome has alarms.
  Result<std::optional<Height>> alarms_above(Height height) const;
  // The last such block below this one.
  Result<std::optional<Height>> alarms_below(Height height) const;

  // A block's valid transactions that hold a grant of tag keys.
  struct Grants {
    Height height;
    std::vector<Transaction> transactions;
  };
  // Those of the next block that has any.
  Result<std::optional<Grants>> grants_above(Height height) const;

 private:
  Result<std::optional<Height>> marked_above(const Key& prefix, Height height) const;

  Ledger(Store& store, Chain chain, State state)
      : store_(&store), chain_(std::move(chain)), state_(std::move(state)) {}

  Store* store_;
  Chain chain_;
  State state_;
};

// Adds a block's outcome, and the marks that follow from it.
void put_outcome(const Block& block, const pb::BlockOutcome& outcome, Batch& batch);
// The form in which all peers have the same.
Bytes without_wording(pb::BlockOutcome outcome);

// The outcome that a peer's store holds for a block above the genesis block.
Result<pb::BlockOutcome> stored_outcome(const Store& store, Height height);

}  // namespace bbox::ledger
