// Reads the ledger from end to end in the background, so that damage is found while other nodes
// still have sound copies. A damaged block, whoever found it, is replaced with another node's.
#pragma once

#include <set>

#include "core/outbox.h"
#include "core/proto/wire.pb.h"
#include "core/token_bucket.h"
#include "ledger/store/chain.h"

namespace bbox::ledger {

class Scrubber {
 public:
  static constexpr double kBytesPerSecond = 2 << 20;
  // What a small block counts as.
  static constexpr size_t kLeastBytes = 8 << 10;
  static constexpr Duration kRestBetweenPasses = 1min;

  Scrubber(Store& store, Chain& chain) : store_(store), chain_(chain) {}

  // Goes on with a pass that an earlier run left unfinished.
  Result<void> recover();
  // Reads what is due, and asks one of `neighbours` for a damaged block.
  Result<void> advance(const std::set<NodeId>& neighbours, Instant now, Outbox& outbox);
  // Takes Show, and passes over any other message.
  Result<void> receive(NodeId from, const pb::Message& message);

  Result<void> health() const;
  uint64_t repaired() const { return repaired_; }
  uint64_t passes() const { return passes_; }

 private:
  size_t scrub_block();
  size_t scrub_segment(const SegmentEntry& segment);
  size_t scrub_records();
  void ask_for_copy(const std::set<NodeId>& neighbours, Instant now, Outbox& outbox);

  Store& store_;
  Chain& chain_;
  TokenBucket budget_{kBytesPerSecond, kBytesPerSecond / 16};

  Height next_;
  // Within the segment that has that block.
  size_t next_part_ = 0;
  std::optional<Digest> below_;
  // Of the pass that is under way.
  std::optional<Height> last_;
  // After the blocks come the tables of state and pages, each from this key on.
  std::optional<Key> next_record_;
  bool saved_ = false;
  Instant rest_until_;
  uint64_t passes_ = 0;

  NodeId asked_;
  Height wanted_;
  Instant next_request_;
  uint64_t requests_ = 0;
  uint64_t repaired_ = 0;
  // A node's state and index are its own, and no other node has a copy.
  Result<void> state_;
};

}  // namespace bbox::ledger
