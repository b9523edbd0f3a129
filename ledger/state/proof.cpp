#include "ledger/state/proof.h"

#include <algorithm>

namespace bbox::ledger {
namespace {

// An entry of a version's testimony is a peer's id, followed by these bits.
constexpr uint64_t kHeard = 1;
constexpr uint64_t kInTime = 2;
constexpr uint64_t kVouches = 4;
constexpr uint64_t kAbstains = 8;
constexpr uint64_t kDecided = 16;
constexpr int kBits = 5;

NodeId peer_in(uint64_t entry) { return {static_cast<uint32_t>(entry >> kBits)}; }

uint64_t said_by(const Version& version, NodeId peer) {
  const auto entry = std::ranges::find(version.testimony(), peer, peer_in);
  return entry == version.testimony().end() ? 0 : *entry;
}

uint64_t& entry_of(Version& version, NodeId peer) {
  auto& entries = *version.mutable_testimony();
  const auto entry = std::ranges::find(entries, peer, peer_in);
  if (entry != entries.end()) return *entry;
  entries.Add(uint64_t{peer.value} << kBits);
  return *entries.rbegin();
}

bool counts_as_vouch(Stance stance, const Version& version) {
  return stance == Stance::vouches ||
         (stance == Stance::vouches_provisionally && !version.overtaken());
}

void add_witness(Timing timing, uint64_t& entry, Version& version) {
  if ((entry & kHeard) == 0) version.set_witnesses(version.witnesses() + 1);
  entry |= timing == Timing::in_time ? kHeard | kInTime : kHeard;
  if (timing == Timing::in_time) version.set_late(false);
  if (timing != Timing::behind_window) version.set_behind_window(false);
}

// A peer cannot take back its word. It keeps no record of a version that it has seen committed,
// and so would object to a repeat.
void add_stance(Stance stance, uint64_t& entry, Version& version) {
  if (counts_as_vouch(stance, version)) entry |= kVouches;
  if ((entry & kDecided) != 0) return;
  if (stance == Stance::objects) version.set_proof(Version::BARRED);
  entry = stance == Stance::abstains ? entry | kAbstains : (entry & ~kAbstains) | kDecided;
}

}  // namespace

Jury::Jury(const msp::Config& config, std::string_view group)
    : config_(config), min_witnesses_(config.group(group)->min_witnesses) {
  for (const msp::Node* peer : config.peers_of(group)) peers_.push_back(peer->id);
}

void Jury::open(Version& version, bool provable, bool overtaken) {
  version.set_proof(provable ? Version::OPEN : Version::BARRED);
  version.set_witnesses(0);
  version.set_minority(true);
  version.set_late(true);
  version.set_behind_window(true);
  version.set_overtaken(overtaken);
  version.clear_testimony();
}

void Jury::add(std::span<const pb::Statement> statements, size_t position, Version& version) const {
  if (!version.minority() && version.proof() != Version::OPEN) return;
  for (const pb::Statement& statement : statements) {
    const auto [heard, stance] = testimony_at(statement, position);
    uint64_t& entry = entry_of(version, {statement.peer()});
    if (heard) add_witness(*heard, entry, version);
    if (version.proof() == Version::OPEN) add_stance(stance, entry, version);
  }
  conclude(version);
}

void Jury::conclude(Version& version) const {
  size_t in_time = 0;
  size_t vouches = 0;
  bool undecided = false;
  for (const uint64_t entry : version.testimony()) {
    // A peer that has been revoked will never decide.
    undecided = undecided || ((entry & kAbstains) != 0 && config_.peer(peer_in(entry)) != nullptr);
    if (!std::ranges::binary_search(peers_, peer_in(entry))) continue;
    in_time += (entry & kInTime) != 0 ? 1 : 0;
    vouches += (entry & kVouches) != 0 ? 1 : 0;
  }
  if (2 * in_time > peers_.size()) version.set_minority(false);
  if (version.proof() == Version::OPEN && 2 * vouches > peers_.size() && !undecided &&
      in_time >= min_witnesses_)
    version.set_proof(Version::VOUCHED);
  if (version.proof() == Version::OPEN) return;

  // From here on only witnesses matter, and only until they are a majority.
  auto& entries = *version.mutable_testimony();
  int kept = 0;
  for (const uint64_t entry : entries) {
    if (version.minority() && (entry & kHeard) != 0)
      entries[kept++] = entry & ~(kVouches | kAbstains | kDecided);
  }
  entries.Truncate(kept);
}

bool lacks(const Version& version, bool sealed, NodeId peer, const Testimony& testimony) {
  if (version.proof() == Version::RULES_1 || !testimony.heard) return false;
  if (*testimony.heard != Timing::in_time)
    return *testimony.heard == Timing::late && version.behind_window();
  if (version.late()) return true;
  if (!sealed || version.proof() == Version::VOUCHED) return false;
  const uint64_t said = said_by(version, peer);
  if (version.proof() == Version::BARRED) return version.minority() && (said & kInTime) == 0;
  const bool may_vouch =
      testimony.stance == Stance::abstains || counts_as_vouch(testimony.stance, version);
  return (said & kInTime) == 0 || (said & kAbstains) != 0 || ((said & kVouches) == 0 && may_vouch);
}

bool is_heard_by(const Version& version, NodeId peer) {
  return version.proposer() == peer.value || (said_by(version, peer) & kHeard) != 0 ||
         (version.proof() != Version::RULES_1 && !version.minority());
}

Version amendment_of(const Version& state, size_t ordinal, Height height, uint32_t transaction) {
  Version amendment;
  amendment.set_amends(static_cast<uint32_t>(ordinal) + 1);
  amendment.set_index(state.index());
  amendment.set_received_ms(state.received_ms());
  amendment.set_height(height.value);
  amendment.set_transaction(transaction);
  amend(amendment, state);
  return amendment;
}

void amend(Version& version, const Version& amendment) {
  version.set_witnesses(amendment.witnesses());
  version.set_late(amendment.late());
  version.set_proof(amendment.proof());
  version.set_minority(amendment.minority());
  version.set_behind_window(amendment.behind_window());
  *version.mutable_testimony() = amendment.testimony();
}

}  // namespace bbox::ledger
