#include "ledger/blocks/merkle.h"

#include <bit>

#include "core/crypto/sha256.h"

namespace bbox::ledger {
namespace {

Digest branch_hash(const Digest& left, const Digest& right) {
  return sha256({"\1", left.view(), right.view()});
}

}  // namespace

Digest leaf_hash(ByteView leaf) { return sha256({kLeafPrefix, leaf}); }

Digest merkle_root_over(std::span<const Digest> hashes) {
  if (hashes.empty()) return sha256({});
  if (hashes.size() == 1) return hashes.front();
  const size_t left = std::bit_floor(hashes.size() - 1);
  return branch_hash(merkle_root_over(hashes.first(left)), merkle_root_over(hashes.subspan(left)));
}

Digest merkle_root(std::span<const ByteView> leaves) {
  std::vector<Digest> hashes(leaves.size());
  std::ranges::transform(leaves, hashes.begin(), leaf_hash);
  return merkle_root_over(hashes);
}

std::vector<MerkleStep> merkle_path(std::span<const ByteView> leaves, size_t position) {
  if (leaves.size() <= 1) return {};
  const size_t left = std::bit_floor(leaves.size() - 1);
  const bool right = position >= left;
  std::vector<MerkleStep> path = right ? merkle_path(leaves.subspan(left), position - left)
                                       : merkle_path(leaves.first(left), position);
  path.push_back({right, merkle_root(right ? leaves.first(left) : leaves.subspan(left))});
  return path;
}

Digest merkle_root(ByteView leaf, std::span<const MerkleStep> path) {
  Digest hash = leaf_hash(leaf);
  for (const MerkleStep& step : path)
    hash = step.on_the_left ? branch_hash(step.hash, hash) : branch_hash(hash, step.hash);
  return hash;
}

}  // namespace bbox::ledger
