#include "ledger/blocks/check_ahead.h"

#include "ledger/blocks/authorise.h"

namespace bbox::ledger {

namespace {

// An offer holds no readings, so a full queue is still small.
constexpr size_t kLargestOffer = 32 << 10;

size_t size_of_endorsements(const Transaction& transaction) {
  size_t size = 0;
  for (const pb::Endorsement& endorsement : transaction.endorsements())
    size += sizeof endorsement + endorsement.ByteSizeLong();
  return size;
}

}  // namespace

void check_ahead(const Block& block, const Tip& tip, WorkerPool& workers) {
  // The node is done with one transaction before a worker has woken.
  if (workers.size() == 0 || block.transactions.size() < 2) return;
  for (const auto& transaction : std::span(block.transactions).subspan(1)) {
    if (!transaction || size_of_endorsements(*transaction) > kLargestOffer) continue;
    workers.offer([id = transaction->id(), endorsements = transaction->endorsements(),
                   config = tip.config, network = tip.network] {
      for (const pb::Endorsement& endorsement : endorsements) {
        if (!check_endorsement(endorsement, id, *config, network)) return;
      }
    });
  }
}

}  // namespace bbox::ledger
