#pragma once

#include "tests/fuzz/targets.h"

namespace bbox::fuzz {

// The decoder, under a description of each kind; and the making of one from a log's header.
Target payload_target();
Target log_target();

}  // namespace bbox::fuzz
