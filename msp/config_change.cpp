#include "msp/config_change.h"

namespace bbox::msp {
namespace {

bool votes(const Node* node) {
  return node != nullptr && node->role() == Role::orderer && !node->learner;
}

size_t voters_only_in(const Config& one, const Config& other) {
  size_t count = 0;
  for (const Node& node : one.nodes) count += votes(&node) && !votes(other.node(node.id)) ? 1U : 0U;
  return count;
}

}  // namespace

Result<void> check_succession(const Config& current, const Config& next) {
  if (next.name != current.name || next.consensus != current.consensus) {
    return fail("the network's name and consensus are fixed in the genesis block");
  }
  if (next.next_node_id < current.next_node_id) return fail("node ids cannot be given out again");
  for (const Node& node : next.nodes) {
    if (node.id >= current.next_node_id) continue;
    const Node* before = current.node(node.id);
    if (before == nullptr || before->name != node.name || before->group != node.group) {
      return fail("{} has the id of another node; a node keeps its name, role and group",
                  node.name);
    }
  }
  // Only then does every quorum of the old orderers overlap every quorum of the new.
  if (voters_only_in(current, next) + voters_only_in(next, current) > 1) {
    return fail("voting orderers are added and removed one at a time");
  }
  return {};
}

std::vector<Approver> approvers_of(const Config& current, const Config& next) {
  std::vector<Approver> approvers{{current.msp_key, "the MSP", "to change the configuration"}};
  for (const Node& node : next.nodes) {
    if (node.role() == Role::peer && current.node(node.id) == nullptr) {
      approvers.push_back(
          {next.group(node.group)->admin_key, "the admin of " + node.group, "to add " + node.name});
    }
  }
  return approvers;
}

}  // namespace bbox::msp
