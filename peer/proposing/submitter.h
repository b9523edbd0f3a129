// Submits each endorsed transaction to an orderer, and again until the peer sees it in a block.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "core/outbox.h"
#include "peer/proposing/proposer.h"

namespace bbox::peer {

class Submitter {
 public:
  void count(Pipeline& pipeline) const {
    for (const Pending& pending : pending_)
      pipeline.add(pending.handles.size(), pending.message->size(), pending.started);
  }

  void add(Endorsed endorsed);
  bool awaits(const Digest& id) const {
    return std::ranges::count(pending_, id, &Pending::id) != 0;
  }

  // Sends what is new or overdue. `orderers` are the reachable ones, best first.
  void advance(std::span<const NodeId> orderers, Instant now, Outbox& outbox);

  // Each of these ends the wait for a transaction and gives back its frames, if it was awaited.
  std::optional<std::vector<SpoolHandle>> committed(const Digest& id);
  std::optional<std::vector<SpoolHandle>> refused(NodeId by, ByteView id);
  // The same for all.
  std::vector<SpoolHandle> abandon();

 private:
  struct Pending {
    Digest id;
    SharedBytes message;
    std::vector<SpoolHandle> handles;
    Instant started;
    std::optional<NodeId> sent_to;
    Instant sent;
  };

  std::optional<std::vector<SpoolHandle>> take(std::vector<Pending>::iterator pending);
  void pass_over(NodeId orderer);

  std::vector<Pending> pending_;
  // Orderers that let a submission down since the best one last changed, longest ago first.
  std::vector<NodeId> passed_over_;
  NodeId best_;
};

}  // namespace bbox::peer
