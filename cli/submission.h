// Takes an admin's transaction through to its commit.
#pragma once

#include "cli/session.h"
#include "ledger/transaction.h"

namespace bbox::cli {

// Returns the block that holds the transaction, once every reachable peer of `group`, or of the
// network if that is empty, has applied it. A refusal is an error that gives the reason.
Result<Height> commit(Session& session, const ledger::Transaction& transaction,
                      std::string_view group);

// Signs the payload with the session's key, then commits it.
Result<Height> sign_and_commit(Session& session, pb::Payload payload, std::string_view group);

}  // namespace bbox::cli
