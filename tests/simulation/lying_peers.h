// Dishonest peers, in league with the adversary on the air. Each runs the real peer, and has what
// it signs and submits rewritten on the way out.
#pragma once

#include "tests/simulation/air_log.h"
#include "tests/simulation/scenario.h"

namespace bbox::test {

class LyingPeers {
 public:
  LyingPeers(SimCluster& cluster, const AirLog& log, Tally& tally)
      : cluster_(cluster), log_(log), tally_(tally) {}

  void corrupt(const std::string& name) { names_.insert(name); }
  const std::set<std::string>& names() const { return names_; }

  // It claims to have heard every fake in time, and casts what doubt it can on true readings.
  pb::Endorsement endorsement_by(const std::string& liar, const ledger::Transaction& proposal);
  // With its own statement rewritten, and without those that the policy can spare and it dislikes.
  Bytes as_submitted_by(const std::string& liar, const Bytes& transaction);

 private:
  std::vector<bool> truths_in(const ledger::Transaction& proposal) const;

  SimCluster& cluster_;
  const AirLog& log_;
  Tally& tally_;
  std::set<std::string> names_;
};

}  // namespace bbox::test
