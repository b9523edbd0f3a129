// Has one peer make a receipt, and the others of its group sign the status that it states.
#pragma once

#include "cli/queries/ledger_queries.h"
#include "peer/api/receipt_json.h"

namespace bbox::cli {

// `nth` is 0 for the version that is served.
Result<peer::VerifiedReceipt> make_receipt(LedgerQueries& queries, const std::string& sensor,
                                           uint64_t index, uint64_t nth);

}  // namespace bbox::cli
