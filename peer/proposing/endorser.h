// Reviews another peer's proposal, and gives this peer's word on each of its readings.
#pragma once

#include <deque>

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
  // For each reading of a proposal that it has lately endorsed, the frame that the spool held, if
  // any. That spares a second search when the transaction commits.
  std::vector<SpoolHandle> take_frames_of(const Digest& id);

 private:
  static constexpr size_t kRememberedProposals = 64;

  // How a proposal stands to what this peer has heard.
  struct Comparison {
    pb::Statement statement;
    std::vector<SpoolHandle> same;  // for each reading
    std::vector<SpoolHandle> contradicted;
  };

  Result<pb::Reason> review_run(const ledger::ReadingBatch& batch, const ledger::Run& run,
                                const std::string& group, uint32_t& hashes_left, Instant now,
                                Comparison& comparison);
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
  std::deque<std::pair<Digest, std::vector<SpoolHandle>>> endorsed_;
};

}  // namespace bbox::peer
