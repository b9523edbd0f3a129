// A snapshot is all that it takes to validate the blocks after one block: every sensor as it stood
// there, the list of the blocks that are never deleted, and those earlier versions of readings that
// a later block has come back to. The last are known once the next snapshot has raised the floors.
//
// It is a sorted list of records, the same on every peer. ledger/store/keys.h has their keys.
#pragma once

#include "ledger/store/chain.h"

namespace bbox::ledger {

class SnapshotDigest {
 public:
  // In order of key.
  void add(ByteView key, ByteView value);
  uint64_t size() const { return size_; }
  pb::SnapshotClaim claim(Height height, const Digest& block_hash) const;

 private:
  Digest digest_;
  uint64_t size_ = 0;
};

// Visits the records from this key on, each with its key within the snapshot.
Result<void> scan_snapshot(const Store& store, Height height, ByteView from,
                           const Store::Visitor& visit);
// The block that a record names, if it names one.
std::optional<Height> kept_block_in(ByteView key);

// Completes a closed snapshot in a peer's store, and gives what the peer can claim of it.
Result<pb::SnapshotClaim> seal_snapshot(Store& store, Height height, const Digest& block_hash);

// Moves a chain on to a snapshot whose records and kept blocks are in its store, and forgets all
// its other blocks. The caller must know the claim to be endorsed. A peer then reloads its ledger.
Result<void> install_snapshot(Store& store, Chain& chain, msp::Role role,
                              const pb::HeldSnapshot& snapshot, Batch batch = {});

inline Error not_endorsed(Height snapshot) {
  return fail("the snapshot at block {}: the blocks after it do not endorse it", snapshot);
}

enum class Which : uint8_t { earliest, latest };

// Of the endorsed snapshots from which the store's blocks go on. An error says why there is none.
Result<pb::HeldSnapshot> snapshot_in(const Store& store, Which which);
// Starts an empty store at a snapshot that another holds. Whether the ledger does endorse it shows
// only in the blocks that follow.
Result<Tip> adopt_snapshot(const Store& source, const pb::HeldSnapshot& snapshot, Store& fresh,
                           const Genesis& genesis, msp::Role role);

}  // namespace bbox::ledger
