// The blocks in a node's store. Orderers keep only this; peers add the state in ledger.h.
#pragma once

#include <optional>

#include "ledger/blocks/genesis.h"
#include "ledger/blocks/tip.h"
#include "ledger/store/store.h"

namespace bbox::ledger {

struct Place {
  Height height;
  uint32_t position = 0;

  friend auto operator<=>(const Place&, const Place&) = default;
};

class Chain {
 public:
  // Starts an empty store with the genesis block. Refuses a store of another network or role.
  static Result<Chain> open(Store& store, const Genesis& genesis, msp::Role role);

  // Refuses what open() would. True if the store is empty.
  static Result<bool> check_store(const Store& store, const Genesis& genesis, msp::Role role);
  // Whose store this is, or nothing if it is empty. Refuses another network or a newer format.
  static Result<std::optional<msp::Role>> owner_of(const Store& store, const Genesis& genesis);

  const Tip& tip() const { return tip_; }
  const msp::Config& config() const { return *tip_.config; }

  // Writes the block and `batch` atomically, without a sync.
  Result<void> append(const Extension& extension, Batch batch = {});
  // The same for an orderer's block that did not come from consensus. It moves restored() in the
  // same write, since the orderer may be started after an import that was cut short.
  Result<void> append_restored(const Extension& extension);
  // The height up to which an orderer's blocks came from an archive or from other orderers.
  Height restored() const { return restored_; }

  // An error names the block.
  Result<SharedBytes> bytes_at(Height height) const;
  Result<Block> block_at(Height height) const;

  Result<std::optional<Place>> find(const Digest& transaction) const;
  // One that must be there.
  Result<Transaction> transaction(const Digest& id) const;
  // The height of the block that carried this configuration.
  Result<std::optional<Height>> find_config(uint64_t sequence) const;

 private:
  Chain(Store& store, Tip tip) : store_(&store), tip_(std::move(tip)) {}
  Result<void> load_tip();

  Store* store_;
  Tip tip_;
  Height restored_;
  // The tip's block, which subscribers are about to want. Null until one is appended.
  SharedBytes newest_;
};

// A stored block's bytes, with no check on them.
Result<SharedBytes> stored_block(const Store& store, Height height);

}  // namespace bbox::ledger
