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
};

}  // namespace bbox
