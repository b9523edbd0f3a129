// Answers FetchSnapshot. snapshot_fetcher.h is the other end.
#pragma once

#include <map>

#include "core/outbox.h"
#include "core/proto/wire.pb.h"
#include "core/token_bucket.h"
#include "ledger/store/chain.h"

namespace bbox::ledger {

class SnapshotServer {
 public:
  // Each part but the last has at least so many bytes.
  static constexpr size_t kPartBytes = 1 << 20;

  SnapshotServer(const Store& store, const Chain& chain) : store_(store), chain_(chain) {}

  // It stays silent about what it cannot read.
  void answer(NodeId to, const pb::Message::FetchSnapshot& request, Instant now, Outbox& outbox);
  void disconnected(NodeId member) { budgets_.erase(member); }

 private:
  Result<pb::Message> answer_to(const pb::Message::FetchSnapshot& request) const;

  const Store& store_;
  const Chain& chain_;
  std::map<NodeId, TokenBucket> budgets_;
};

}  // namespace bbox::ledger
