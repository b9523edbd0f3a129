#pragma once

#include "core/bytes.h"

namespace bbox::sim {

// An image that starts at address 0, as device programmers read it. Requires at most 64 KiB.
std::string to_intel_hex(ByteView image);

}  // namespace bbox::sim
