#include "orderer/roll_call.h"

#include <algorithm>

namespace bbox::orderer {

void RollCall::on_beacon(NodeId member, Height height) {
  if (listening_) answers_.try_emplace(member, height);
}

void RollCall::fetched(bool changes_config) {
  deadline_.reset();
  if (!changes_config) return;
  listening_ = true;
  answers_.clear();
}

void RollCall::advance(NodeId self, Instant now) {
  if (!listening_) return;
  deadline_ = deadline_.value_or(now + kPatience);
  listening_ = now < deadline_ &&
               std::ranges::any_of(
                   chain_.config().nodes,
                   [&](const auto& node) {
                     const auto answer = answers_.find(node.id);
                     return node.id != self &&
                            (answer == answers_.end() || answer->second > chain_.tip().height);
                   });
}

std::vector<std::string> RollCall::missing(NodeId self) const {
  std::vector<std::string> names;
  for (const msp::Node& node : chain_.config().nodes) {
    if (node.id != self && !heads_.holds_no_more(node.id)) names.push_back(node.name);
  }
  return names;
}

bool RollCall::complete(NodeId self) const {
  const std::vector<msp::Node>& nodes = chain_.config().nodes;
  return nodes.size() > 1 && std::ranges::all_of(nodes, [&](const msp::Node& node) {
           return node.id == self || heads_.holds_no_more(node.id);
         });
}

}  // namespace bbox::orderer
