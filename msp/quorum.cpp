#include "msp/quorum.h"

#include <algorithm>

#include "core/strings.h"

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

int spare_voters(const Config& config, const std::set<NodeId>& up) {
  const auto voting = std::ranges::count_if(
      voters_of(config), [&](const Node* voter) { return up.contains(voter->id); });
  return static_cast<int>(voting) - static_cast<int>(quorum_of(config));
}

Result<void> check_quorum(const Config& current, const Config& next, const std::set<NodeId>& up) {
  if (spare_voters(next, up) >= 0) return {};
  const std::vector<const Node*> voters = voters_of(next);
  std::vector<std::string> down;
  for (const Node* voter : voters) {
    if (!up.contains(voter->id)) down.push_back(voter->name);
  }
  std::string change = "this change";
  for (const Node* orderer : current.orderers()) {
    if (next.node(orderer->id) == nullptr) change = "removing " + orderer->name;
  }
  const bool one = down.size() == 1;
  return fail(
      "{0} would leave {1} of {2} orderers reachable ({3} {4} down); start {5}, or remove {5} "
      "first",
      change, voters.size() - down.size(), voters.size(), join(down, ", "), one ? "is" : "are",
      one ? "it" : "them");
}

Bytes commit_subject(View view, const Digest& block) {
  return big_endian(view.value).append(block.view());
}

}  // namespace bbox::msp
