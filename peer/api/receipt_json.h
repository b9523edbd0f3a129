// A receipt as a file: what it shows, for people, and the proof. See docs/formats.md.
#pragma once

#include <boost/json/fwd.hpp>

#include "ledger/audit/receipt.h"

namespace bbox::peer {

boost::json::object to_json(const ledger::Receipt& receipt, const ledger::ReceiptFacts& facts,
                            const ledger::Genesis& genesis);

struct VerifiedReceipt {
  ledger::Receipt receipt;
  ledger::ReceiptFacts facts;
};

// Checks the proof, and that every other field says just what follows from it.
Result<VerifiedReceipt> verify_receipt(std::string_view text, const ledger::Genesis& genesis);

}  // namespace bbox::peer
