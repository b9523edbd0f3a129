// What every node does with its neighbours, whatever its role: compares heads and clocks with them,
// and repairs its blocks from theirs.
#pragma once

#include "core/condition.h"
#include "core/network_clock.h"
#include "ledger/sync/head_exchange.h"
#include "ledger/sync/resubmitter.h"
#include "ledger/sync/scrubber.h"

namespace bbox::ledger {

class Upkeep {
 public:
  Upkeep(Store& store, Chain& chain)
      : store_(store),
        chain_(chain),
        heads_(store, chain),
        scrubber_(store, chain),
        resubmitter_(store, chain) {}

  Result<void> recover();
  // Sees every message.
  Result<void> receive(NodeId from, const pb::Message& message, Instant now, Outbox& outbox);
  void disconnected(NodeId id);
  // `links_due` is the number of neighbours that the node has when all are up.
  Result<void> advance(const std::set<NodeId>& neighbours, size_t links_due, Now now,
                       Outbox& outbox);

  const HeadExchange& heads() const { return heads_; }
  bool forked() const { return heads_.fork().has_value(); }
  const NetworkClock& clock() const { return clock_; }
  Resubmitter& resubmitter() { return resubmitter_; }

  Result<void> health() const;
  Condition condition() const;

 private:
  const Store& store_;
  const Chain& chain_;
  HeadExchange heads_;
  Scrubber scrubber_;
  Resubmitter resubmitter_;
  NetworkClock clock_;
};

}  // namespace bbox::ledger
