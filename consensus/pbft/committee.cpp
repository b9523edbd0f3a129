#include "consensus/pbft/committee.h"

#include <algorithm>

namespace bbox::consensus::pbft {

Bytes prepare_subject(uint64_t era, const Ballot& ballot) {
  Bytes subject = big_endian(era);
  append_big_endian(subject, ballot.view.value);
  append_big_endian(subject, ballot.height.value);
  return subject.append(ballot.hash.view()).append(ballot.previous.view());
}

Committee::Committee(const msp::Config& config, Height base, const NetworkId& network)
    : network_(network),
      era_(config.sequence),
      base_(base),
      liars_(msp::liars_tolerated(config)),
      quorum_(msp::quorum_of(config)) {
  for (const msp::Node* orderer : config.orderers()) members_.insert(orderer->id);
  for (const msp::Node* orderer : msp::voters_of(config)) voters_.push_back(*orderer);
}

const msp::Node* Committee::voter(NodeId id) const {
  const auto found = std::ranges::find(voters_, id, &msp::Node::id);
  return found == voters_.end() ? nullptr : &*found;
}

Claim Committee::prepare(const Ballot& ballot) const {
  return {msp::Purpose::prepare, prepare_subject(era_, ballot)};
}

// It needs no era: the block's header names its configuration.
Claim Committee::commit(const Ballot& ballot) {
  return {msp::Purpose::commit, msp::commit_subject(ballot.view, ballot.hash)};
}

Claim Committee::checkpoint(Height height, const Digest& hash) const {
  return {msp::Purpose::checkpoint, big_endian(era_) + big_endian(height.value) + hash.copy()};
}

Claim Committee::view_change(ByteView content) const {
  return {msp::Purpose::view_change, big_endian(era_).append(content)};
}

Claim Committee::new_view(ByteView content) const {
  return {msp::Purpose::new_view, big_endian(era_).append(content)};
}

bool Committee::signed_by(NodeId signer, const Claim& claim, ByteView signature) const {
  const msp::Node* node = voter(signer);
  return node != nullptr &&
         msp::verify(node->key, network_, claim.purpose, claim.subject, signature);
}

bool Committee::signed_by_quorum(const Claim& claim, const Signatures& votes) const {
  return votes.size() == quorum_ && std::ranges::all_of(votes, [&](const auto& vote) {
           return signed_by(vote.first, claim, vote.second);
         });
}

bool Committee::proves(const Proposal& proposal) const {
  return signed_by(primary(proposal.ballot.view).id, prepare(proposal.ballot), proposal.signature);
}

bool Committee::proves(const Prepared& prepared) const {
  return signed_by_quorum(prepare(prepared.ballot), prepared.votes);
}

bool Committee::proves(const Checkpoint& stable) const {
  return stable.height == base_ ||
         signed_by_quorum(checkpoint(stable.height, stable.hash), stable.votes);
}

}  // namespace bbox::consensus::pbft
