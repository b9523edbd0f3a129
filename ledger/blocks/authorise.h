// Whether a transaction has the signatures that the configuration asks of it. Orderers apply this
// at admission, and every peer again at commit.
#pragma once

#include <optional>
#include <vector>

#include "ledger/blocks/block.h"
#include "ledger/blocks/transaction.h"
#include "msp/config_change.h"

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

// What an admin's transaction needs, if it is sound apart from its signatures.
struct Requirements {
  std::vector<msp::Approver> approvers;
  std::optional<msp::Config> next_config;
};

Result<Requirements, Refusal> requirements_of(const pb::Payload& payload,
                                              const msp::Config& config);

// A statement means one thing under one version of the rules, and another under the next.
Result<void, Refusal> check_rules_of_readings(const Transaction& transaction,
                                              const msp::Config& config);

// The endorsement's statement, if the peer that it names has signed it for this transaction.
Result<pb::Statement, Refusal> check_endorsement(const pb::Endorsement& endorsement,
                                                 const Digest& id, const msp::Config& config,
                                                 const NetworkId& network);

using Authorities = std::vector<Result<Authority, Refusal>>;

// For each of its transactions. This is the part of validation that needs no state.
Authorities authorise(const Block& block, const msp::Config& config, const NetworkId& network);

}  // namespace bbox::ledger
