#include "msp/quorum.h"

namespace bbox::msp {

std::vector<const Node*> voters_of(const Config& config) {
  std::vector<const Node*> voters = config.orderers();
  std::erase_if(voters, [](const Node* orderer) { return orderer->learner; });
  return voters;
}

size_t liars_tolerated(const Config& config) {
  if (config.consensus != Consensus::pbft) return 0;
  return (std::max<size_t>(voters_of(config).size(), 1) - 1) / 3;
}

// 2f + 1 is this only when there are exactly 3f + 1 voters; with more, it is too few.
size_t quorum_of(const Config& config) {
  return (voters_of(config).size() + liars_tolerated(config)) / 2 + 1;
}

Bytes commit_subject(View view, const Digest& block) {
  return big_endian(view.value).append(block.view());
}

}  // namespace bbox::msp
