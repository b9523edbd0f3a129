// Whether an orderer can do its work, and what the operator can do if not.
#include <algorithm>

#include "core/hint.h"
#include "core/strings.h"
#include "orderer/orderer.h"

namespace bbox::orderer {
namespace {

constexpr Duration kLongestWaitForABlock = 10s;

std::string how_to_resume() { return "stop this node and run: " + hint::on_node("ledger resume"); }

std::string some_of(std::vector<std::string> names) {
  constexpr size_t kShown = 5;
  const size_t more = names.size() - std::min(names.size(), kShown);
  names.resize(names.size() - more);
  return join(names, ", ") + (more > 0 ? fmt::format(" and {} more", more) : "");
}

}  // namespace

Result<void> Orderer::health() const {
  BBOX_TRY(upkeep_.health());
  if (!listed()) return fail("this node's key is not in the configuration");
  BBOX_TRY(misfit_);
  BBOX_TRY(readiness_to_vote());
  if (engine_) BBOX_TRY(engine_->health());
  // etcd names the leader even to an orderer that is cut off from the others.
  if (!leads() && !neighbours_.contains(consensus().leader.value_or(NodeId())))
    return fail("the orderers have no leader that this node can reach");
  const Height height = chain_.tip().height;
  if (catch_up_.lags() || (consensus().needs_blocks && catch_up_.vouched_height() > height))
    return fail("catching up, at block {} of {}", height, catch_up_.vouched_height());
  if (const auto oldest = pool_.oldest_arrival();
      oldest && stepped_at_ - std::max(*oldest, grew_at_) >
                    kLongestWaitForABlock + chain_.config().block_timeout)
    return fail("transactions are waiting, and no block has been decided for over 10 s");
  return {};
}

Result<void> Orderer::readiness_to_vote() const {
  const Height height = chain_.tip().height;
  const NodeId self = self_.value_or(NodeId());
  const consensus::Status status = consensus();
  if (const auto& lacking = heads_.lacking(); lacking && heads_.is_stranded()) {
    return fail(
        "other nodes have blocks that this ledger lacks: {0} has shown block {1}, and this node is "
        "at block {2}; start a node that has them, or import an archive; to give those blocks up, "
        "{3}",
        lacking->holder, lacking->height, height, how_to_resume());
  }
  if (roll_call_.listening() && catch_up_.greatest_height() > height)
    return fail("catching up, at block {} of {}", height, catch_up_.greatest_height());
  if (roll_call_.listening() && !status.recovering)
    return fail("it has just started, and is waiting to hear from the others");
  if (!status.leader && !roll_call_.listening() && status.proven > height &&
      catch_up_.greatest_height() <= height && stepped_at_ - grew_at_ > RollCall::kPatience) {
    return fail(
        "other nodes have blocks that this ledger lacks: the orderers have signed for block {}, "
        "and no node within reach has more than block {}; start one that has, or import an "
        "archive; to give those blocks up, {}",
        status.proven, height, how_to_resume());
  }
  if (!status.recovering) {
    if (!chain_.config().node(identity_.key())->learner) return {};
    return fail("it is new, and gets its vote once it has caught up");
  }

  const std::string_view cause = start_flags_.lost_writes ? "it has lost the end of its log"
                                                          : "it started with an empty data folder";
  const std::vector<std::string> missing = roll_call_.missing(self);
  if (status.leader || roll_call_.listening() || (missing.empty() && horizon().may_found)) {
    return fail("{}, and votes only once it has heard from enough orderers and caught up", cause);
  }
  return fail(
      "{}, and cannot tell how far the ledger goes{}; if no node has more than block {}, {}", cause,
      missing.empty() ? "" : "; start " + some_of(missing), height, how_to_resume());
}

std::set<NodeId> Orderer::fit_orderers() const {
  std::set<NodeId> fit;
  for (const msp::Node* orderer : chain_.config().orderers()) {
    const NodeId id = orderer->id;
    if (id == self_ ? !is_unfit() : catch_up_.height_of(id) && !catch_up_.is_recovering(id))
      fit.insert(id);
  }
  return fit;
}

}  // namespace bbox::orderer
