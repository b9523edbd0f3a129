#include "consensus/pbft/statements.h"

namespace bbox::consensus::pbft {
namespace {

using Votes = google::protobuf::RepeatedPtrField<pb::Certificate::Vote>;

void add_votes(const Signatures& signatures, Votes& votes) {
  for (const auto& [orderer, signature] : signatures) {
    pb::Certificate::Vote& vote = *votes.Add();
    vote.set_orderer(orderer.value);
    vote.set_signature(signature);
  }
}

Signatures signatures_in(const Votes& votes) {
  Signatures signatures;
  for (const pb::Certificate::Vote& vote : votes)
    signatures.emplace(NodeId{vote.orderer()}, vote.signature());
  return signatures;
}

Digest digest_in(ByteView bytes) { return Digest::from(bytes).value_or(Digest()); }

}  // namespace

pb::PbftBallot encode(const Ballot& ballot) {
  pb::PbftBallot message;
  message.set_view(ballot.view.value);
  message.set_height(ballot.height.value);
  message.set_hash(ballot.hash.copy());
  message.set_previous(ballot.previous.copy());
  return message;
}

pb::PbftProposal encode(const Proposal& proposal) {
  pb::PbftProposal message;
  *message.mutable_ballot() = encode(proposal.ballot);
  message.set_signature(proposal.signature);
  return message;
}

pb::PbftPrepared encode(const Prepared& prepared) {
  pb::PbftPrepared message;
  *message.mutable_ballot() = encode(prepared.ballot);
  add_votes(prepared.votes, *message.mutable_votes());
  return message;
}

pb::PbftCheckpoint encode(const Checkpoint& checkpoint) {
  pb::PbftCheckpoint message;
  message.set_height(checkpoint.height.value);
  message.set_hash(checkpoint.hash.copy());
  add_votes(checkpoint.votes, *message.mutable_votes());
  return message;
}

pb::PbftViewChange encode(const ViewChange& request) {
  pb::PbftViewChange message;
  message.set_view(request.view.value);
  *message.mutable_checkpoint() = encode(request.checkpoint);
  for (const Prepared& prepared : request.prepared) *message.add_prepared() = encode(prepared);
  return message;
}

Ballot parse(const pb::PbftBallot& message) {
  return {{message.view()},
          {message.height()},
          digest_in(message.hash()),
          digest_in(message.previous())};
}

Proposal parse(const pb::PbftProposal& message) {
  return {parse(message.ballot()), message.signature()};
}

Prepared parse(const pb::PbftPrepared& message) {
  return {parse(message.ballot()), signatures_in(message.votes())};
}

Checkpoint parse(const pb::PbftCheckpoint& message) {
  return {{message.height()}, digest_in(message.hash()), signatures_in(message.votes())};
}

ViewChange parse(const pb::PbftViewChange& message) {
  ViewChange request{{message.view()}, parse(message.checkpoint()), {}};
  for (const pb::PbftPrepared& prepared : message.prepared())
    request.prepared.push_back(parse(prepared));
  return request;
}

}  // namespace bbox::consensus::pbft
