// Reviews another peer's proposal, and says which of its readings this peer heard itself.
#pragma once

#include "ledger/ledger.h"
#include "peer/hearing/intake.h"
#include "peer/hearing/spool.h"
#include "peer/proposing/schedule.h"

namespace bbox::peer {

class Endorser {
 public:
  using Answer = Result<pb::Statement, ledger::Refusal>;

  Endorser(const ledger::Ledger& ledger, Intake& intake, Spool& spool, Schedule& schedule)
      : ledger_(ledger), intake_(intake), spool_(spool), schedule_(schedule) {}

  // The statement for `self` to sign, or the refusal to send. The outer error is the store's.
  Result<Answer> review(const ledger::Transaction& proposal, NodeId from, NodeId self, Instant now);

 private:
  Result<const msp::Node*, ledger::Refusal> check_proposer(const ledger::Transaction& proposal,
                                                           NodeId from) const;

  const ledger::Ledger& ledger_;
  Intake& intake_;
  Spool& spool_;
  Schedule& schedule_;
  // The hashes that each proposer may have this peer spend.
  std::map<NodeId, TokenBucket> credit_;
};

// Notes in the statement that the peer holds the reading at this position of a batch.
void witness(const SpooledFrame& held, size_t position, pb::Statement& statement);

}  // namespace bbox::peer
