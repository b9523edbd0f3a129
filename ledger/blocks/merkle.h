#pragma once

#include <span>
#include <vector>

#include "core/types.h"

namespace bbox::ledger {

// The Merkle Tree Hash of RFC 6962, section 2.1.
Digest merkle_root(std::span<const ByteView> leaves);
// The same in two steps. A leaf is hashed after this prefix.
constexpr ByteView kLeafPrefix("\0", 1);
Digest leaf_hash(ByteView leaf);
Digest merkle_root_over(std::span<const Digest> hashes);

// A neighbour on the way from a leaf to the root.
struct MerkleStep {
  bool on_the_left = false;
  Digest hash;
};

// The audit path of section 2.1.1, from the leaf upwards.
std::vector<MerkleStep> merkle_path(std::span<const ByteView> leaves, size_t position);
Digest merkle_root(ByteView leaf, std::span<const MerkleStep> path);

}  // namespace bbox::ledger
