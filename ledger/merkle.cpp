#include "ledger/merkle.h"

#include <bit>

#include "core/sha256.h"

namespace bbox::ledger {

Digest merkle_root(std::span<const ByteView> leaves) {
  constexpr ByteView kLeaf("\0", 1);
  constexpr ByteView kBranch = "\1";
  if (leaves.empty()) return sha256({});
  if (leaves.size() == 1) return sha256({kLeaf, leaves.front()});
  const size_t left = std::bit_floor(leaves.size() - 1);
  return sha256(
      {kBranch, merkle_root(leaves.first(left)).view(), merkle_root(leaves.subspan(left)).view()});
}

}  // namespace bbox::ledger
