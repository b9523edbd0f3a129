#pragma once

#include "bench/benchmarks.h"
#include "bench/rig.h"

namespace bbox::bench {

struct Load {
  ByteView frames;
  double rate;
  size_t frames_per_datagram = 10;
};

// Sends the load to a fresh rig. Its "held" is true if the sender kept pace, the backlog did not
// grow, and every peer committed every reading.
Figures hold(const Rig& rig, const Load& load, size_t frame_size);

}  // namespace bbox::bench
