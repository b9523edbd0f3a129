#include "peer/proposing/snapshot_claimer.h"

#include "core/crypto/sha256.h"
#include "core/repeat.h"

namespace bbox::peer {

void SnapshotClaimer::advance(NodeId self, Instant now, Submitter& submitter) {
  const ledger::SnapshotEndorsements& ledger = chain_.endorsements();
  const Height height{snapshots_.latest_claim().height()};
  if (height <= ledger.claimed_by(self) || height.value <= ledger.endorsed().height() ||
      now < next_try_ || submitter.awaits(submitted_))
    return;
  next_try_ = now + kRepeatAfter;
  pb::SnapshotClaim claim = snapshots_.latest_claim();
  claim.set_peer(self.value);
  pb::Payload payload;
  payload.set_snapshot(claim.SerializeAsString());
  // The same after a restart, so that the orderers know it for a repeat.
  const Digest nonce = sha256({payload.snapshot(), identity_.key().view()});
  ledger::TransactionDraft draft(std::move(payload), nonce.copy().substr(0, ledger::kNonceSize));
  draft.approve(identity_);
  submitted_ = draft.id();
  submitter.add({draft.id(), draft.bytes(), {}, now});
}

}  // namespace bbox::peer
