// Judges the blocks that another orderer proposes, by all that an honest one checks before it cuts.
#pragma once

#include "consensus/block_validator.h"
#include "ledger/store/chain.h"

namespace bbox::orderer {

class ProposalValidator final : public consensus::BlockValidator {
 public:
  // How far a block's time may be from this node's clock.
  static constexpr Duration kClockTolerance = 30s;

  explicit ProposalValidator(const ledger::Chain& chain) : chain_(chain) {}

  void set_time(Timestamp now) { now_ = now; }
  // Fails if a block was refused because the store did.
  const Result<void>& health() const { return health_; }

  Result<consensus::BlockSummary> summarise(const SharedBytes& bytes) override;
  Result<consensus::BlockSummary> review(
      const SharedBytes& bytes, std::span<const consensus::BlockSummary* const> undecided) override;
  SharedBytes certify(const Bytes& block, msp::View view, const msp::Signatures& votes) override;

 private:
  Result<void> check_header(const ledger::Block& block, const consensus::BlockSummary* below) const;
  Result<void> check_transaction(const ledger::Transaction& transaction, ledger::BlockType type);

  const ledger::Chain& chain_;
  Timestamp now_;
  Result<void> health_;
};

}  // namespace bbox::orderer
