#include "orderer/membership.h"

#include "core/strings.h"

namespace bbox::orderer {
namespace {

// A beacon is some blocks old by the time it is read.
constexpr uint64_t kCaughtUpWithin = 64;

}  // namespace

Result<void, ledger::Refusal> check_quorum(const msp::Config& current, const msp::Config& next,
                                           NodeId self, const ledger::DeliverClient& heard) {
  size_t voters = 0;
  std::vector<std::string> down;
  for (const msp::Node* orderer : next.orderers()) {
    if (orderer->learner) continue;
    ++voters;
    if (orderer->id != self && !heard.height_of(orderer->id)) down.push_back(orderer->name);
  }
  if (voters - down.size() >= msp::quorum_of(next)) return {};

  std::string change = "this change";
  for (const msp::Node* orderer : current.orderers()) {
    if (next.node(orderer->id) == nullptr) change = "removing " + orderer->name;
  }
  const bool one = down.size() == 1;
  return ledger::refuse(pb::QUORUM_LOSS,
                        "{0} would leave {1} of {2} orderers reachable ({3} {4} down); start {5}, "
                        "or remove {5} first",
                        change, voters - down.size(), voters, join(down, ", "), one ? "is" : "are",
                        one ? "it" : "them");
}

std::optional<msp::Config> due_promotion(const ledger::Tip& tip,
                                         const ledger::DeliverClient& heard) {
  for (size_t i = 0; i < tip.config->nodes.size(); ++i) {
    const msp::Node& node = tip.config->nodes[i];
    const auto height = node.learner ? heard.height_of(node.id) : std::nullopt;
    if (!height || heard.is_recovering(node.id) || *height < tip.config_height ||
        height->value + kCaughtUpWithin < tip.height.value)
      continue;
    msp::Config next = *tip.config;
    ++next.sequence;
    next.nodes[i].learner = false;
    return next;
  }
  return std::nullopt;
}

}  // namespace bbox::orderer
