// Takes an admin's transaction through to its commit.
#pragma once

#include "cli/client/session.h"
#include "ledger/blocks/transaction.h"

namespace bbox::cli {

// Returns the block that holds the transaction, once it has been applied: a change to sensors by
// every reachable peer of `group`, or of the network if that is empty, and a configuration by every
// reachable node. A refusal is an error that gives the reason. After Error::undecided the change
// may yet take effect; after any other error it never will.
Result<Height> commit(Session& session, const ledger::Transaction& transaction,
                      std::string_view group);

// Fails if commit() would, for a configuration update that is sound and fully signed.
Result<void> rehearse(Session& session, const ledger::Transaction& transaction);

}  // namespace bbox::cli
