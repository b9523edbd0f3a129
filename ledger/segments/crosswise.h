// Payloads lie end to end, or crosswise: the first byte of each, then the second of each that has
// one, and so on. That suits those of a fixed layout.
#pragma once

#include <span>

#include "core/bytes.h"

namespace bbox::ledger {

// `to` has room for all of `from`, whose size is the sum of `sizes`.
void turn_crosswise(std::span<const uint32_t> sizes, ByteView from, char* to);
void straighten(std::span<const uint32_t> sizes, ByteView from, char* to);

}  // namespace bbox::ledger
