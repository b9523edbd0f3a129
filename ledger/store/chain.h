// The blocks in a node's store. Orderers keep only this; peers add the state in ledger.h.
#pragma once

#include <map>
#include <optional>
#include <set>

#include "ledger/blocks/genesis.h"
#include "ledger/blocks/tip.h"
#include "ledger/store/segment_catalog.h"
#include "ledger/store/snapshot_endorsements.h"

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

  // Takes the tip from the store again, after a snapshot has been installed there.
  Result<void> reload();

  const Genesis& genesis() const { return genesis_; }
  const Tip& tip() const { return tip_; }
  const msp::Config& config() const { return *tip_.config; }

  const std::shared_ptr<SegmentCatalog>& segments() const { return segments_; }
  const SnapshotEndorsements& endorsements() const { return endorsements_; }
  // The size of the blocks that it has been given since it was opened.
  uint64_t appended_bytes() const { return appended_bytes_; }
  // When the last reading in those was heard, by its proposer's word.
  Timestamp newest_heard() const { return newest_heard_; }

  // Writes the block and `batch` atomically, without a sync.
  Result<void> append(const Extension& extension, Batch batch = {});

  // An error names the block, which then counts as damaged if it should be there. Those that are
  // packed or gone fail as in SegmentCatalog.
  Result<SharedBytes> bytes_at(Height height) const;
  Result<Block> block_at(Height height) const;
  Result<CertifiedHeader> header_at(Height height) const;
  // Nothing above the tip, or where the block is damaged. Cheap for recent blocks.
  std::optional<Digest> hash_at(Height height) const;
  // The tip as it was at that height.
  Result<Tip> tip_at(Height height) const;

  // Up to a limit: the next pass of the scrubber finds the rest.
  const std::set<Height>& damaged() const { return damaged_; }
  void note_damage(Height height) const;
  // Puts another node's copy in the place of a damaged block. False unless it is that block.
  Result<bool> repair(const Block& copy);
  void forget_damage(Height first, Height last) {
    damaged_.erase(damaged_.lower_bound(first), damaged_.upper_bound(last));
  }

  Result<std::optional<Place>> find(const Digest& transaction) const;
  // The same, as far as every node can tell, whatever it has deleted. Orderers must agree on this.
  Result<std::optional<Place>> find_repeat(const Transaction& transaction) const;
  // One that must be there.
  Result<Transaction> transaction(const Digest& id) const;
  // The height of the block that carried this configuration.
  Result<std::optional<Height>> find_config(uint64_t sequence) const;

 private:
  static constexpr size_t kRememberedHashes = 4'096;
  static constexpr size_t kMostDamaged = 4'096;

  Chain(Store& store, const Genesis& genesis)
      : store_(&store), genesis_(genesis), tip_(genesis.tip) {}
  template <class T>
  Result<T> checked(Height height, Result<T> read) const;
  void remember(Height height, const Digest& hash) const;
  bool is_copy_of_own(const Block& copy) const;

  Store* store_;
  Genesis genesis_;
  Tip tip_;
  std::shared_ptr<SegmentCatalog> segments_;
  SnapshotEndorsements endorsements_;
  uint64_t appended_bytes_ = 0;
  Timestamp newest_heard_;
  mutable std::map<Height, Digest> hashes_;
  mutable std::set<Height> damaged_;
  // The tip's block, which subscribers are about to want. Null until one is appended.
  SharedBytes newest_;
};

// Adds the records by which a block's transactions are found.
void index_transactions(const Block& block, Batch& batch);

}  // namespace bbox::ledger
