// What a node of either role reports of its disk, its clock and its history.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/time.h"
#include "core/types.h"

namespace bbox {

struct Condition {
  struct Fork {
    Height height;
    Digest own;
    Digest rival;
    // The node that showed the rival.
    std::string holder;
  };

  // What is wrong, and does not keep the node from its work.
  std::vector<std::string> warnings;
  std::optional<Fork> fork;
  // How far its own clock is ahead of the network's.
  Milliseconds clock_error{};
  uint64_t damaged_blocks = 0;
  uint64_t repaired_blocks = 0;
  uint64_t scrub_passes = 0;
  uint64_t abandoned_blocks = 0;

  struct Storage {
    uint64_t stored_bytes = 0;
    uint64_t segment_bytes = 0;  // those of `stored_bytes`
    uint64_t archived_bytes = 0;
    uint64_t free_bytes = 0;
    // Nothing unless the disk is filling.
    std::optional<Duration> full_in;
    uint64_t unpacked_blocks = 0;
    uint64_t damaged_segments = 0;
    // The blocks below this are gone.
    Height first_held;
    // The newest that is endorsed and that it holds, or 0.
    Height snapshot;
  } storage{};
};

}  // namespace bbox
