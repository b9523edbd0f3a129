// What orderers vote on, and the proofs that their votes add up to. Each has one form, on the wire
// and on disk. Decoding keeps the known fields alone, so a proof that is passed on cannot be
// padded.
#pragma once

#include <optional>
#include <vector>

#include "core/proto/pbft.pb.h"
#include "msp/quorum.h"

namespace bbox::consensus::pbft {

using msp::Signatures;
using msp::View;

// This block, at this height, in this view.
struct Ballot {
  View view;
  Height height;
  Digest hash;
  Digest previous;

  friend bool operator==(const Ballot&, const Ballot&) = default;
};

// The pre-prepare: a ballot with the primary's signature, which counts as its prepare vote.
struct Proposal {
  Ballot ballot;
  Bytes signature;
};

// With a quorum of prepare votes, no other block can have one at that view and height.
struct Prepared {
  Ballot ballot;
  Signatures votes;
};

// Stable once a quorum has signed it. An era's first is its configuration block, which needs no
// votes and goes without its hash.
struct Checkpoint {
  Height height;
  Digest hash;
  Signatures votes;
};

// An orderer's promise to vote in no earlier view, with all that it may have helped to decide.
struct ViewChange {
  View view;
  Checkpoint checkpoint;
  std::vector<Prepared> prepared;
};

pb::PbftBallot encode(const Ballot& ballot);
pb::PbftProposal encode(const Proposal& proposal);
pb::PbftPrepared encode(const Prepared& prepared);
pb::PbftCheckpoint encode(const Checkpoint& checkpoint);
pb::PbftViewChange encode(const ViewChange& request);

// A hash of the wrong length reads as zeros, which no block has.
Ballot parse(const pb::PbftBallot& message);
Proposal parse(const pb::PbftProposal& message);
Prepared parse(const pb::PbftPrepared& message);
Checkpoint parse(const pb::PbftCheckpoint& message);
ViewChange parse(const pb::PbftViewChange& message);

}  // namespace bbox::consensus::pbft
