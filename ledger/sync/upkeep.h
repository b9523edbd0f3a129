// What every node does with its neighbours, whatever its role: compares heads and clocks with them,
// repairs its blocks from theirs, keeps its data folder small, and goes on from a snapshot if the
// blocks that it lacks are gone.
#pragma once

#include "core/condition.h"
#include "core/network_clock.h"
#include "ledger/retention/compactor.h"
#include "ledger/snapshots/held_snapshots.h"
#include "ledger/sync/head_exchange.h"
#include "ledger/sync/resubmitter.h"
#include "ledger/sync/scrubber.h"
#include "ledger/sync/snapshot_fetcher.h"
#include "ledger/sync/snapshot_server.h"

namespace bbox::ledger {

class Upkeep {
 public:
  // `ledger` is a peer's.
  Upkeep(Store& store, Chain& chain, Ledger* ledger, const StorageSettings& storage)
      : store_(store),
        chain_(chain),
        ledger_(ledger),
        deletes_(storage.deletes),
        heads_(store, chain),
        scrubber_(store, chain),
        resubmitter_(store, chain),
        snapshots_(store, chain, storage.deletes),
        fetcher_(store, chain),
        server_(store, chain),
        compactor_(store, chain, ledger, storage) {}

  Result<void> recover();
  // Sees every message.
  Result<void> receive(NodeId from, const pb::Message& message, Instant now, Outbox& outbox);
  void disconnected(NodeId id);
  // `links_due` is the number of neighbours that the node has when all are up.
  Result<void> advance(const std::set<NodeId>& neighbours, size_t links_due, Now now,
                       Outbox& outbox);

  // Whether a snapshot has replaced the ledger since the last call.
  bool take_jump() { return std::exchange(jumped_, false); }

  // With what every node says in one.
  pb::Message beacon(Timestamp own_clock) const;
  bool takes_blocks() const { return !forked() && !compactor_.disk_is_full(); }
  const HeldSnapshots& snapshots() const { return snapshots_; }
  const HeadExchange& heads() const { return heads_; }
  bool forked() const { return heads_.fork().has_value(); }
  const NetworkClock& clock() const { return clock_; }
  Resubmitter& resubmitter() { return resubmitter_; }

  Result<void> health() const;
  Condition condition() const;

 private:
  Result<void> exchange_snapshots(Instant now, Outbox& outbox);
  Result<void> go_on_from(const SnapshotFetcher::Fetched& fetched);

  Store& store_;
  Chain& chain_;
  Ledger* ledger_;
  bool deletes_;
  HeadExchange heads_;
  Scrubber scrubber_;
  Resubmitter resubmitter_;
  NetworkClock clock_;
  Holdings holdings_;
  HeldSnapshots snapshots_;
  SnapshotFetcher fetcher_;
  SnapshotServer server_;
  Compactor compactor_;
  Result<void> set_aside_;
  Instant next_fetch_;
  bool jumped_ = false;
};

}  // namespace bbox::ledger
