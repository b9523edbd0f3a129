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

  // The version that it is about, as the ledger took it. A block can also hold a repeat of it, or
  // an enrolment that was refused, so each of these must be signed.
  struct Topic {
    SensorId chain;
    std::string_view sensor;
    uint64_t index = 0;  // as readers see it
    Height block;
    Timestamp received;
    Content content;
  };

  // What is signed.
  Bytes subject(const Topic& topic) const;
};

struct Attestation {
  NodeId peer;
  Bytes signature;
};

}  // namespace bbox::ledger
