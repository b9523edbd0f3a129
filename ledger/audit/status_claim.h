// What a peer says of a version's status and rivals, and signs.
//
// One transaction cannot show that no rival came first. So a receipt proves `confirmed` only by the
// signatures of a majority of the group on such a claim.
#pragma once

#include "ledger/ledger.h"

namespace bbox::ledger {

Digest digest_of(Content content);

struct StatusClaim {
  struct Rival {
    Bytes payload;
    Bytes seal;
  };

  // It names the rivals up to this block.
  Height height;
  Status status = Status::recorded;
  std::vector<Rival> rivals;

  // `versions` are all those at one index, `chosen` among them.
  static StatusClaim of(const Judged& chosen, std::span<const Judged> versions, Height height);

  // What is signed.
  Bytes subject(const SensorId& sensor, uint32_t index, Content content) const;
};

struct Attestation {
  NodeId peer;
  Bytes signature;
};

}  // namespace bbox::ledger
