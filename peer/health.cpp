// Whether a peer can do its work.
#include "core/strings.h"
#include "peer/peer.h"

namespace bbox::peer {

Condition Peer::condition() const {
  Condition condition = upkeep_.condition();
  if (keyring_.lacking() > 0) {
    condition.warnings.push_back(fmt::format(
        "it lacks the tag keys of {}, and cannot hear them; start another peer of {}, or have its "
        "admin run, with --cluster or their own --profile: bbox group share-keys {}",
        count_of(keyring_.lacking(), "sensor"), witness_.group().name, witness_.group().name));
  }
  return condition;
}

Result<void> Peer::health() const {
  BBOX_TRY(upkeep_.health());
  BBOX_TRY(held_up_.within("it cannot validate the next block"));
  if (self_ == nullptr) return fail("this node's key is not in the configuration");
  if (spool_.full()) return fail("the spool is full, and new frames are refused");
  if (!deliver_client_.leader()) return fail("no orderer within reach has a leader");
  if (!policy_within_reach_)
    return fail("the peers within reach cannot meet the policy {}", ledger_.config().policy.text());
  if (!upkeep_.clock().settled())
    return fail("it has just started, and is waiting to hear from the others");
  if (!ready_since_ || deliver_client_.lags())
    return fail("catching up, at block {} of {}", ledger_.tip().height,
                deliver_client_.vouched_height());
  if (spool_watch_.stalled()) {
    return fail(
        "the spool is not draining, and holds {}; see the health of the orderers and of this "
        "group's other peers",
        count_of(spool_.size(), "frame"));
  }
  return {};
}

}  // namespace bbox::peer
