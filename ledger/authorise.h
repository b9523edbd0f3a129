// Whether a transaction has the signatures that the configuration asks of it. Orderers apply this
// at admission, and every peer again at commit.
#pragma once

#include <optional>
#include <vector>

#include "ledger/transaction.h"
#include "msp/config.h"

namespace bbox::ledger {

// What the signatures establish.
struct Authority {
  // For readings: the statements of the endorsers in the proposer's group.
  std::vector<pb::Statement> witnesses;
  // For a configuration update: the configuration that follows.
  std::optional<msp::Config> next_config;
};

Result<Authority, Refusal> authorise(const Transaction& transaction, const msp::Config& config,
                                     const NetworkId& network);

// The endorsement's statement, if the peer that it names has signed it for this transaction.
Result<pb::Statement, Refusal> check_endorsement(const pb::Endorsement& endorsement,
                                                 const Digest& id, const msp::Config& config,
                                                 const NetworkId& network);

}  // namespace bbox::ledger
