// Grants the group's tag keys again when it has gained a member, or a member has a new key.
//
// The peers take turns. Each waits until it has seen a grant that reaches everyone, so one that
// stays silent or sends rubbish costs a turn and no more.
#pragma once

#include "peer/hearing/keyring.h"
#include "peer/proposing/submitter.h"

namespace bbox::peer {

class KeySharer {
 public:
  static constexpr Duration kTurn = 1s;

  // `seed` must differ from run to run.
  KeySharer(const Keyring& keyring, const msp::Identity& identity, uint64_t seed)
      : keyring_(keyring), identity_(identity), seed_(seed) {}

  // For a peer that has caught up.
  Result<void> advance(const Reachability& reachability, Instant now, Submitter& submitter);

 private:
  const Keyring& keyring_;
  const msp::Identity& identity_;
  uint64_t seed_;
  uint64_t grants_ = 0;
  Digest last_grant_;
  size_t unshared_ = 0;
  Instant turn_;
};

}  // namespace bbox::peer
