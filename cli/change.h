// Gathers the signatures that an admin's change needs. With all of them at hand it commits at once;
// otherwise it travels as a file from signer to signer, none of whom needs a network.
#pragma once

#include <optional>

#include "cli/access.h"
#include "ledger/blocks/transaction.h"

namespace bbox::cli {

struct Destination {
  Access access;
  // If given, the change is written here and not committed.
  Path file;
  // Makes every check, and then neither commits nor writes.
  bool dry_run = false;
};

// Signs with the keys at hand, then commits the change or writes it. Gives the block if it commits.
Result<std::optional<Height>> sign_and_commit(const Destination& destination, Session& session,
                                              pb::Payload payload);

enum class ChangeKind : uint8_t { config, sensors };

// Shows what the change in the file would do, and adds the signatures at hand. `codes` must hold
// the code of every key that it brings in.
Result<void> sign_change(const Access& access, const Path& file,
                         const std::vector<std::string>& codes, ChangeKind kind);

Result<void> submit_change(const Access& access, const Path& file);

}  // namespace bbox::cli
