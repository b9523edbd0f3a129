#include "ledger/blocks/check_ahead.h"

#include "ledger/blocks/authorise.h"

namespace bbox::ledger {

void check_ahead(const Block& block, const Tip& tip, WorkerPool& workers) {
  // The node is done with one transaction before a worker has woken.
  if (workers.size() == 0 || block.transactions.size() < 2) return;
  for (const auto& transaction : std::span(block.transactions).subspan(1)) {
    if (!transaction || !transaction->payload().has_readings() ||
        std::cmp_greater(transaction->endorsements().size(), tip.config->nodes.size()))
      continue;
    // An offer holds no readings, so a full queue is still small.
    workers.offer([id = transaction->id(), endorsements = transaction->endorsements(),
                   config = tip.config, network = tip.network] {
      for (const pb::Endorsement& endorsement : endorsements) {
        if (!check_endorsement(endorsement, id, *config, network)) return;
      }
    });
  }
}

}  // namespace bbox::ledger
