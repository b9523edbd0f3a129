// When a new orderer is given its vote.
#pragma once

#include <optional>

#include "ledger/sync/deliver_client.h"

namespace bbox::orderer {

// The configuration in which a learner that has caught up has its vote, if there is such a learner.
std::optional<msp::Config> due_promotion(const ledger::Tip& tip,
                                         const ledger::DeliverClient& heard);

}  // namespace bbox::orderer
