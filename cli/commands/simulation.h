// Runs simulated sensors against a live network, for bbox sensor-sim and the role of that name.
#pragma once

#include "cli/settings/simulation_settings.h"

namespace bbox::cli {

// Makes the sensors and enrols them, unless there is a state, and broadcasts.
Result<void> simulate(const SimulationSettings& simulation);

}  // namespace bbox::cli
