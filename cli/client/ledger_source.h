// Where a command finds a ledger: in a data folder, in an archive, or at a running peer.
#pragma once

#include "cli/client/session.h"
#include "ledger/store/block_reader.h"

namespace bbox::cli {

struct LedgerOnDisk {
  // A node's data folder, an archive of segments, or an archive in one file.
  static Result<LedgerOnDisk> open(const Path& path);

  // Fails if the folder has lost writes that were synced, and so may have lost blocks.
  Result<void> check_whole() const;
  // Fails if the folder holds a rival of one of its blocks.
  Result<void> check_no_fork() const;

  // Null for an archive.
  std::unique_ptr<ledger::Store> store;
  std::unique_ptr<ledger::BlockReader> blocks;
};

// Up to the peer's head as it is now. The session must outlive it.
Result<std::unique_ptr<ledger::BlockReader>> blocks_at(Session& session, const msp::Node& peer);

// Notes from time to time how far a command has come, as in "checked block 7 of 90".
ledger::Progress progress_notes(std::string_view verb);

}  // namespace bbox::cli
