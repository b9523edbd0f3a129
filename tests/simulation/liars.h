// Byzantine orderers. Each runs the honest code, and this rewrites what it says, with the keys of
// all of them at hand.
#pragma once

#include "consensus/pbft/committee.h"
#include "tests/simulation/scenario.h"
#include "tests/support/sim_cluster.h"

namespace bbox::test {

class Liars {
 public:
  enum class Lie : uint8_t {
    equivocate,
    censor,
    stay_silent,
    propose_invalid,
    in_view_change,
    in_state_transfer,
    // A second process with the same key.
    twin,
    kinds
  };

  Liars(SimCluster& cluster, Tally& tally) : cluster_(cluster), tally_(tally) {}

  // Called with each unauthorised transaction that they make up.
  std::function<void(const Bytes& transaction)> on_forgery;

  void corrupt(const std::string& orderer, std::set<Lie> lies);
  // Twins included.
  bool include(const std::string& node) const { return lies_.contains(node); }
  // How many of these voters are liars.
  size_t among(const msp::Config& config) const;

  // Sees each message, and may change it. False drops it.
  bool handle(const std::string& from, const std::string& to, pb::Message& message);

 private:
  using Committee = consensus::pbft::Committee;
  using Ballot = consensus::pbft::Ballot;

  bool tells(const std::string& node, Lie lie) const;
  // Whether `to` gets the other story from `from`. That changes every few seconds.
  bool deceives(const std::string& from, const std::string& to) const;
  Committee committee_at(const std::string& node) const;
  Bytes sign(const std::string& node, const consensus::pbft::Claim& claim);

  bool in_consensus(const std::string& from, const std::string& to, pb::PbftMessage& message);
  void replace_block(const std::string& from, const std::string& to, bool invalid,
                     pb::PbftMessage& message);
  void spoil(ledger::Header& header, std::vector<Bytes>& transactions, const std::string& from);
  void back(const std::string& to, uint64_t era, const Committee& committee,
            const consensus::pbft::Proposal& proposal);
  void falsify_request(const std::string& from, pb::PbftSigned& request);
  void falsify_announcement(const std::string& from, pb::PbftSigned& announcement);
  bool in_state_transfer(const std::string& from, pb::Message& message);
  Bytes forged_transaction();

  SimCluster& cluster_;
  Tally& tally_;
  std::map<std::string, std::set<Lie>> lies_;
  // For each block that has a rival: the rival's hash, which the next rival must follow.
  std::map<Digest, Digest> rivals_;
  Bytes forged_;
  // They say the same to many, and signing is what costs time.
  std::map<std::tuple<std::string, msp::Purpose, Bytes>, Bytes> signatures_;
};

}  // namespace bbox::test
