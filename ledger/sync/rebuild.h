// Makes a node's store anew from what can be kept of an old one, which is only read. This is the
// way back from the losing branch of a fork, and from damage that no other node can repair.
#pragma once

#include "ledger/retention/storage_settings.h"
#include "ledger/store/block_reader.h"
#include "ledger/sync/head_exchange.h"

namespace bbox::ledger {

struct Rebuilt {
  Tip tip;
  // Blocks of the old store that the new ledger lacks.
  uint64_t left_behind = 0;
  uint64_t spooled_frames = 0;
};

// Keeps the blocks up to the first that is damaged or missing, and a peer's spool. The node fetches
// the rest, and an orderer votes again as one that has lost its disk does. Later blocks are
// submitted again, but not those below `unpacked`: unpacked, they might not fit the disk.
Result<Rebuilt> rebuild_damaged(const Store& old, Store& fresh, const Genesis& genesis,
                                msp::Role role, const Progress& progress,
                                const StorageSettings& storage = {}, Height unpacked = {});

// The first block of `kept` that differs from that of `own`, if any.
Result<std::optional<ShownBlock>> first_rival(BlockReader& own, BlockReader& kept);

// Puts the rival in the place of the old store's block. The node submits the transactions from that
// block on again.
Result<Rebuilt> rebuild_on_rival(const Store& old, Store& fresh, const Genesis& genesis,
                                 msp::Role role, const ShownBlock& rival, const Progress& progress,
                                 const StorageSettings& storage = {});

// The other choice: the store keeps its ledger, and no rival up to `last` stops it again.
Result<void> affirm(Store& store, Height last);

// Lets an orderer go on from its ledger as it is, though other nodes may have had more.
Result<void> resume(Store& store);

}  // namespace bbox::ledger
