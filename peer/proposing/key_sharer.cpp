#include "peer/proposing/key_sharer.h"

#include "core/log.h"
#include "core/strings.h"

namespace bbox::peer {

Result<void> KeySharer::advance(const Reachability& reachability, Instant now,
                                Submitter& submitter) {
  const size_t before = std::exchange(unshared_, keyring_.unshared());
  if (unshared_ == 0) return {};
  // A peer that shares less than it could does not keep its turn.
  if (before == 0 || before >= unshared_ + ledger::kMaxSharedKeys) {
    turn_ = now + kTurn * std::ranges::count_if(reachability.group_peers(), [&](NodeId peer) {
                    return peer < reachability.self.id;
                  });
  }
  if (now < turn_ || submitter.awaits(last_grant_)) return {};
  turn_ = now + kTurn;

  const std::vector<ledger::GrantedKey> keys = keyring_.first_unshared(ledger::kMaxSharedKeys);
  // The seed is no secret, so this must follow the private key through a rotation.
  const SecretKey secret = BoxOpener::of(identity_.private_key())
                               .derive("bbox/2/grant" + big_endian(seed_) + big_endian(++grants_));
  pb::Payload payload;
  payload.mutable_sensors()->set_group(reachability.self.group);
  BBOX_TRY(ledger::add_grant(keys, reachability.config, derive_key(secret, "wrap"),
                             *payload.mutable_sensors()));
  ledger::TransactionDraft draft(std::move(payload),
                                 derive_key(secret, "nonce").copy().substr(0, ledger::kNonceSize));
  draft.approve(identity_);
  last_grant_ = draft.id();
  submitter.add({draft.id(), draft.bytes(), {}, now});
  log::info("sharing {} with the members of {}", count_of(keys.size(), "tag key"),
            reachability.self.group);
  return {};
}

}  // namespace bbox::peer
