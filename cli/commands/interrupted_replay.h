// Going on with a replay that a signal has stopped.
#pragma once

#include "cli/settings/simulation_settings.h"

namespace bbox::cli {

// Where the chain waits meanwhile, beside the profile or in the cluster's folder. The name depends
// on the sensor and on the lines, so that no other file can be sent in their place.
Path kept_chain_file(const SimulationSettings& simulation, std::span<const Bytes> lines);

// Says where it stopped, and gives the command that sends the rest.
Error replay_stopped(const SimulationSettings& simulation, const sim::Replay& replay, size_t sent);

}  // namespace bbox::cli
