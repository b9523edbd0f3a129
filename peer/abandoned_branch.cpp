// A peer's part in bringing the readings of an abandoned branch onto the ledger.
#include "peer/peer.h"

namespace bbox::peer {

Result<void> Peer::resubmit_abandoned(Instant now) {
  if (upkeep_.resubmitter().remaining() == 0 ||
      ledger_.tip().height < deliver_client_.vouched_height())
    return {};
  const std::vector<NodeId> orderers = deliver_client_.orderers();
  const auto done = [&](const ledger::Transaction& transaction,
                        std::optional<ledger::Place> place) {
    return respool(transaction, place, now);
  };
  for (const ledger::Transaction& transaction :
       BBOX_TRY(upkeep_.resubmitter().take_due(now, done))) {
    pb::Message message;
    message.mutable_submit()->set_transaction(transaction.bytes());
    // All of them, since one may lie. They pass over what they have.
    const SharedBytes bytes = share(message.SerializeAsString());
    for (const NodeId orderer : orderers) outbox_.send(orderer, bytes);
  }
  return {};
}

// The kept branch may have revoked an endorser, or moved so far on that the readings now cost more
// to check than a transaction may. They then go through the spool once more, as late ones.
Result<void> Peer::respool(const ledger::Transaction& transaction,
                           std::optional<ledger::Place> place, Instant now) {
  const ledger::ReadingBatch& batch = transaction.readings();
  std::vector<bool> lost(batch.readings.size(), !place);
  if (place && !lost.empty()) {
    const pb::BlockOutcome outcome = BBOX_TRY(ledger_.outcome_at(place->height));
    for (const auto& refused :
         outcome.transactions(static_cast<int>(place->position)).refused_readings())
      lost.at(refused.position()) = refused.reason() == pb::TOO_COSTLY;
  }
  for (const ledger::Run& run : batch.runs) {
    const auto sensor =
        ledger_.registry().admit(run.sensor, self_->group, run.flags, run.anchor.index);
    if (!sensor || std::count(lost.begin() + static_cast<ptrdiff_t>(run.first),
                              lost.begin() + static_cast<ptrdiff_t>(run.end), true) == 0)
      continue;
    uint32_t hashes_left = UINT32_MAX;
    if (BBOX_TRY(intake_.check_key(**sensor, run.anchor, hashes_left, now)) != pb::VALID) continue;
    Anchor anchor = run.anchor;
    for (size_t i = run.end; i-- > run.first;) {
      const auto& [index, content, received] = batch.readings[i];
      anchor = anchor.at(index);
      if (!lost[i]) continue;
      BBOX_TRY(intake_.take_back(
          {make_frame(run.sensor, run.flags, anchor, content), {{received}, Timing::late}}, now));
    }
  }
  // The abandoned block is erased next.
  return save_spool(now, false);
}

}  // namespace bbox::peer
