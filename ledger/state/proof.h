// How the peers' statements add up to the proof of a version, over any number of transactions.
//
// A version's `proof` starts OPEN. It becomes BARRED at the first objection. It becomes VOUCHED
// once a majority of the group vouch, no peer still abstains, and enough have heard it in time; it
// is then proven if its seal matches. Neither is ever undone, so that a witness can let go of a
// frame that is VOUCHED.
//
// `minority`: no majority has heard it in time. `late`: no peer has. `behind_window`: every witness
// heard it from there. `overtaken`: the ledger had a later key first. `testimony` lists who said
// what, for as long as that can matter.
#pragma once

#include <span>

#include "ledger/blocks/statement.h"
#include "ledger/store/reading_index.h"
#include "msp/config.h"

namespace bbox::ledger {

// A true frame is kept after so many altered copies, less one. The limit is for each proposer, so
// that no peer can use up another's room.
inline uint32_t versions_per_peer(uint32_t rules) { return rules < msp::kProofRules ? 2 : 9; }

// The peers of one group under one configuration, which must outlive it.
class Jury {
 public:
  Jury(const msp::Config& config, std::string_view group);

  // Readies a version that no statement has been added to. `provable` is false if it has no seal,
  // or if a rival has been proven.
  static void open(Version& version, bool provable, bool overtaken);
  // The statements must be those of this group's peers.
  void add(std::span<const pb::Statement> statements, size_t position, Version& version) const;

 private:
  void conclude(Version& version) const;

  const msp::Config& config_;
  std::vector<NodeId> peers_;  // rising
  uint32_t min_witnesses_;
};

// Whether this peer's testimony is still missing, and could raise the version's rank or help to
// prove it. A peer that abstains is taken to vouch later.
bool lacks(const Version& version, bool sealed, NodeId peer, const Testimony& testimony);

// Whether the version counts against those that this peer keeps for one index.
bool is_heard_by(const Version& version, NodeId peer);

// The record that brings a version to this state, and its use.
Version amendment_of(const Version& state, size_t ordinal, Height height, uint32_t transaction);
void amend(Version& version, const Version& amendment);

}  // namespace bbox::ledger
