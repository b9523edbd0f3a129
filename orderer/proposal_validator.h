// Judges the blocks that another orderer proposes, by all that an honest one checks before it cuts.
#pragma once

#include "consensus/block_validator.h"
#include "core/worker_pool.h"
#include "ledger/store/chain.h"

namespace bbox::orderer {

class ProposalValidator final : public consensus::BlockValidator {
 public:
  // How far a block's time may be from the network's, as this node knows it.
  static constexpr Duration kClockTolerance = 30s;

  explicit ProposalValidator(const ledger::Chain& chain) : chain_(chain) {}

  // Nothing while the nodes' clocks disagree too much to tell. Any time then passes.
  void set_time(std::optional<Timestamp> now) { now_ = now; }
  void set_workers(WorkerPool& workers) { workers_ = &workers; }
  // Fails if a block was refused because the store did.
  const Result<void>& health() const { return health_; }

  Digest hash_of(ByteView block) const override { return ledger::hash_of_block(block); }
  std::optional<Digest> hash_at(Height height) const override { return chain_.hash_at(height); }
  Result<consensus::BlockSummary> summarise(const SharedBytes& bytes) override;
  Result<consensus::BlockSummary> review(
      const SharedBytes& bytes, std::span<const consensus::BlockSummary* const> undecided) override;
  SharedBytes certify(const Bytes& block, msp::View view, const msp::Signatures& votes) override;

 private:
  Result<void> check_header(const ledger::Block& block, const consensus::BlockSummary* below) const;
  Result<void> check_transaction(const ledger::Transaction& transaction, ledger::BlockType type);

  const ledger::Chain& chain_;
  WorkerPool* workers_ = nullptr;
  std::optional<Timestamp> now_;
  Result<void> health_;
};

}  // namespace bbox::orderer
