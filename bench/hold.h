// One run of a steady load, and whether the cluster held it.
#pragma once

#include "bench/benchmarks.h"
#include "bench/rig.h"

namespace bbox::bench {

struct Load {
  ByteView frames;
  double rate;
  size_t frames_per_datagram = 10;
  // Whether every node must also pack its blocks as fast as they come.
  bool packs = false;
  // Whether the run ends as soon as it has clearly failed.
  bool gives_up = false;
};

// Sends the load to a fresh rig. Its "held" is true if the sender kept pace, the backlog did not
// grow, and every peer committed every reading.
Figures hold(const Rig& rig, const Load& load, size_t frame_size);

}  // namespace bbox::bench
