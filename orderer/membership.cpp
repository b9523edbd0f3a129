#include "orderer/membership.h"

namespace bbox::orderer {
namespace {

// A beacon is some blocks old by the time it is read.
constexpr uint64_t kCaughtUpWithin = 64;

}  // namespace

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
