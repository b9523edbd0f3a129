#pragma once

#include "bench/benchmarks.h"
#include "bench/rig.h"

namespace bbox::bench {

// From the sending of each frame until the first peer, which is looked at so often, has its block.
// `send` gives the time of each frame. Sensors take turns, from their first index.
Figures time_commits(const Rig& rig, size_t sensors, Duration interval,
                     const std::function<std::vector<Instant>()>& send);

}  // namespace bbox::bench
