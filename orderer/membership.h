// What an orderer makes of changes to the orderers, from who it hears and how far they have come.
#pragma once

#include <optional>

#include "ledger/sync/deliver_client.h"

namespace bbox::orderer {

// Refuses a configuration under which the orderers that `self` hears would not be a quorum.
Result<void, ledger::Refusal> check_quorum(const msp::Config& current, const msp::Config& next,
                                           NodeId self, const ledger::DeliverClient& heard);

// The configuration in which a learner that has caught up has its vote, if there is such a learner.
std::optional<msp::Config> due_promotion(const ledger::Tip& tip,
                                         const ledger::DeliverClient& heard);

}  // namespace bbox::orderer
