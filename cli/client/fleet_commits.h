#pragma once

#include <span>

#include "cli/client/session.h"
#include "sensor-sim/broadcast.h"

namespace bbox::cli {

// Waits until all that the group's peers heard from its part of the fleet is committed at each of
// them that is running. Returns the number of those readings. With `rivals`, frames from outside
// this run may count among them, and they are all awaited. Fails at the signal.
Result<uint64_t> wait_for_commits(Session& session, const std::string& group,
                                  std::span<const sim::Sensor> fleet, bool rivals,
                                  net::StopSignal& signal);

}  // namespace bbox::cli
