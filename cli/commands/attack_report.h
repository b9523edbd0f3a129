#pragma once

#include <span>

#include "cli/client/session.h"
#include "sensor-sim/broadcast.h"

namespace bbox::cli {

// Frames that the running peers have not kept, by reason, over all of them.
using DropCounts = std::map<std::string, uint64_t>;
DropCounts count_drops(Session& session);

// Says what the ledger made of the fleet's readings, and of the attacker's.
Result<void> report_attack(Session& session, std::span<const sim::Sensor> fleet,
                           const DropCounts& drops_before);

}  // namespace bbox::cli
