// Takes out of the spool the frames that a committed transaction is done with. A frame stays if the
// ledger lacks this peer's word on it, and that word matters; it is then proposed again.
#pragma once

#include "ledger/state/proof.h"
#include "peer/hearing/witness.h"
#include "peer/proposing/schedule.h"

namespace bbox::peer {

class Settlement {
 public:
  // The transaction must be valid and hold readings.
  Settlement(const ledger::Transaction& transaction, const msp::Config& config,
             const Witness& witness);

  // `own` says that this peer proposed it. `known` is empty, or has for each reading the frame that
  // the spool held of it, if any, when this peer signed.
  Result<void> apply(const pb::TransactionOutcome& outcome, bool own,
                     std::span<const SpoolHandle> known, Spool& spool, Schedule& schedule,
                     Instant now);

 private:
  SpooledFrame* frame_of(const ledger::Run& run, size_t position,
                         std::span<const SpoolHandle> known, Spool& spool) const;
  Result<bool> lacks_own_word(const SpooledFrame& held, size_t position, pb::Reason reason);

  const ledger::ReadingBatch& batch_;
  const Witness& witness_;
  // Of the proposer's group.
  ledger::Jury jury_;
  std::vector<pb::Statement> statements_;
  pb::Statement own_;
  ledger::Version scratch_;
};

}  // namespace bbox::peer
