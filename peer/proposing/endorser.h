// Reviews another peer's proposal, and gives this peer's word on each of its readings.
#pragma once

#include "ledger/ledger.h"
#include "peer/hearing/intake.h"
#include "peer/hearing/spool.h"
#include "peer/proposing/schedule.h"

namespace bbox::peer {

class Endorser {
 public:
  using Answer = Result<pb::Statement, ledger::Refusal>;

  Endorser(const ledger::Ledger& ledger, Witness& witness, KnownKeys& keys, Intake& intake,
           Spool& spool, Schedule& schedule)
      : ledger_(ledger),
        witness_(witness),
        keys_(keys),
        intake_(intake),
        spool_(spool),
        schedule_(schedule) {}

  // The statement to sign, or the refusal to send. The outer error is the store's.
  Result<Answer> review(const ledger::Transaction& proposal, NodeId from, Instant now);

 private:
  // How a proposal stands to what this peer has heard.
  struct Comparison {
    pb::Statement statement;
    std::vector<SpoolHandle> same;
    std::vector<SpoolHandle> contradicted;
  };

  // Must come before the run's key is learnt.
  void compare(const ledger::ReadingBatch& batch, const ledger::Run& run,
               const ledger::Sensor& sensor, Instant now, Comparison& comparison);
  Result<const msp::Node*, ledger::Refusal> check_proposer(const ledger::Transaction& proposal,
                                                           NodeId from) const;

  const ledger::Ledger& ledger_;
  Witness& witness_;
  KnownKeys& keys_;
  Intake& intake_;
  Spool& spool_;
  Schedule& schedule_;
  // The hashes that each proposer may have this peer spend.
  std::map<NodeId, TokenBucket> credit_;
};

}  // namespace bbox::peer
