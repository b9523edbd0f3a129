#pragma once

#include <span>

#include "core/types.h"

namespace bbox::ledger {

// The Merkle Tree Hash of RFC 6962, section 2.1.
Digest merkle_root(std::span<const ByteView> leaves);

}  // namespace bbox::ledger
