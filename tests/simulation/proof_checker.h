// Holds the peers to the promises and limits in docs/security.md, by what really took place. Each
// check throws at the first breach.
#pragma once

#include "tests/simulation/air_log.h"
#include "tests/simulation/scenario.h"

namespace bbox::test {

class ProofChecker {
 public:
  using Names = std::set<std::string>;

  ProofChecker(SimCluster& cluster, AirLog& log, const Names& liars, Tally& tally)
      : cluster_(cluster), log_(log), liars_(liars), tally_(tally) {}

  // An honest peer never vouches for what it saw after a later key.
  void check_statement(const std::string& peer, const ledger::Transaction& proposal,
                       const pb::Endorsement& endorsement) const;
  // After a peer's step: nothing is confirmed beyond the limits, and nothing confirmed has changed.
  void check_ledger(const ledger::Ledger& ledger);
  // Once all is quiet: nothing is lost or hidden, and all peers agree.
  void check_the_end(const Names& honest_peers);
  // For keyed sensors whose tag keys are secret.
  void check_all_are_true_and_served(const ledger::Ledger& ledger) const;

 private:
  enum class Act : uint8_t { witness, vouch };
  using Statuses = std::map<VersionId, ledger::Judged>;

  static Statuses statuses_in(const ledger::Ledger& ledger);
  std::string group_of(const ledger::Version& version) const;
  // Whether a majority of the group are dishonest, or saw this version before any later key. A
  // witness has heard it, and a peer that vouches answers for the ledger's keys too.
  bool majority_could(Act act, const std::string& group, const VersionId& id) const;
  void check_confirmed(const ledger::Ledger& ledger, const VersionId& id,
                       const ledger::Version& version) const;
  void check_nothing_lost(const std::string& peer, const Statuses& statuses) const;
  void check_nothing_hidden(const Names& honest_peers, const Statuses& statuses) const;
  static void check_status_changes(const ledger::Ledger& ledger, const Statuses& statuses);

  SimCluster& cluster_;
  AirLog& log_;
  const Names& liars_;
  Tally& tally_;
  Height checked_;
  std::set<VersionId> confirmed_;
};

}  // namespace bbox::test
