// The orderers of one era, which is the life of one configuration: who leads, and whose signatures
// prove what.
#pragma once

#include <set>

#include "consensus/pbft/statements.h"
#include "msp/identity.h"

namespace bbox::consensus::pbft {

// What a signature is over.
struct Claim {
  msp::Purpose purpose;
  Bytes subject;
};

Bytes prepare_subject(uint64_t era, const Ballot& ballot);

class Committee {
 public:
  // `base` is the height of the block that carried the configuration.
  Committee(const msp::Config& config, Height base, const NetworkId& network);

  uint64_t era() const { return era_; }
  Height base() const { return base_; }
  size_t voters() const { return voters_.size(); }
  size_t liars() const { return liars_; }
  size_t quorum() const { return quorum_; }

  // Voters and learners.
  const std::set<NodeId>& members() const { return members_; }
  // Null unless it votes.
  const msp::Node* voter(NodeId id) const;
  const msp::Node& primary(View view) const { return voters_[view.value % voters_.size()]; }

  Claim prepare(const Ballot& ballot) const;
  static Claim commit(const Ballot& ballot);
  Claim checkpoint(Height height, const Digest& hash) const;
  Claim view_change(ByteView content) const;
  Claim new_view(ByteView content) const;

  // False too if the signer has no vote.
  bool signed_by(NodeId signer, const Claim& claim, ByteView signature) const;

  bool proves(const Proposal& proposal) const;
  bool proves(const Prepared& prepared) const;
  bool proves(const Checkpoint& stable) const;

 private:
  bool signed_by_quorum(const Claim& claim, const Signatures& votes) const;

  NetworkId network_;
  uint64_t era_;
  Height base_;
  size_t liars_;
  size_t quorum_;
  std::set<NodeId> members_;
  std::vector<msp::Node> voters_;
};

}  // namespace bbox::consensus::pbft
