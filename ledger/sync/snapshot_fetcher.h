// Fetches an endorsed snapshot: to go on from, when no node in reach has the next block any more;
// and at an orderer, which makes none itself, to have one for others.
//
// The source needs no trust. It sends the peers' claims and the configurations that they were made
// under, which prove themselves; and then records, which must add up to what was claimed.
#pragma once

#include "core/outbox.h"
#include "ledger/retention/holdings.h"
#include "ledger/snapshots/config_history.h"
#include "ledger/snapshots/snapshot.h"

namespace bbox::ledger {

class SnapshotFetcher {
 public:
  // Its records are in the store, and so are its kept blocks if the node is to go on from it.
  struct Fetched {
    bool joins = false;
    pb::HeldSnapshot snapshot;
    pb::SnapshotProof proof;
  };

  SnapshotFetcher(Store& store, const Chain& chain) : store_(store), chain_(chain) {}

  // `wanted` is a snapshot below the tip that the node lacks, or 0.
  Result<void> advance(const Holdings& holdings, Height wanted, Instant now, Outbox& outbox);
  // Takes SnapshotOffer, ConfigBlock and SnapshotPart, and passes over any other message.
  Result<void> receive(NodeId from, const pb::Message& message, Instant now, Outbox& outbox);
  std::optional<Fetched> take() { return std::exchange(fetched_, std::nullopt); }

  bool is_stranded() const { return stranded_; }
  // 0 if none is.
  Height arriving() const;
  // Fails while it fetches one to go on from. The mere word of another node changes nothing here.
  Result<void> health() const;

 private:
  struct Fetch {
    NodeId source;
    Height height;
    bool joins;
    ConfigHistory configs;
    Instant progressed;
    Instant asked{};
    std::optional<pb::Message::SnapshotOffer> offer{};
    // Once the offer has been checked.
    std::optional<pb::SnapshotClaim> claim{};
    Bytes next_key{};
    SnapshotDigest digest{};
  };

  void watch_ledger(const Holdings& holdings, Instant now);
  Result<void> begin(NodeId source, Height height, Instant now);
  static void ask(Fetch& fetch, Instant now, Outbox& outbox);
  void give_up(Instant now);
  // Each fails for what the source has sent, and says whether that was of any use.
  Result<bool> take(Fetch& fetch, const pb::Message& message, Batch& batch);
  static Result<void> check_offer(Fetch& fetch, const pb::Message::SnapshotOffer& offer);
  Result<void> take_part(Fetch& fetch, const pb::Message::SnapshotPart& part, Batch& batch);

  Store& store_;
  const Chain& chain_;
  std::optional<Fetch> fetch_;
  std::optional<Fetched> fetched_;
  // Those that failed longest ago are tried first.
  std::map<NodeId, Instant> failed_;
  // The tip's height, and since when it has stood there with its next block gone at some node.
  std::optional<std::pair<Height, Instant>> stuck_;
  bool stranded_ = false;
  uint64_t refused_ = 0;
};

}  // namespace bbox::ledger
