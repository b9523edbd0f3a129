// Orderers tell each other how far they have come, and send again what another seems to have
// missed. Nothing else is ever repeated, so any message may be lost.
#include <algorithm>

#include "consensus/pbft/pbft.h"

namespace bbox::consensus::pbft {

void Pbft::beat() {
  const bool leads = leading();
  const Heartbeat& last = last_beat_.heartbeat();
  const bool news = last_beat_.era() != committee_.era() || View{last.view()} != log_.view() ||
                    last.changing() != log_.changing() || View{last.wish()} != wish_ ||
                    last.voting() != voting() || last.leading() != leads;
  if (!news && clock_.now() < next_beat_) return;
  next_beat_ = clock_.now() + tuning_.heartbeat;

  const Height voted =
      log_.entries().empty() ? ledger_ : std::max(ledger_, log_.entries().rbegin()->first);
  last_beat_.set_era(committee_.era());
  Heartbeat& heartbeat = *last_beat_.mutable_heartbeat();
  heartbeat.set_view(log_.view().value);
  heartbeat.set_changing(log_.changing());
  heartbeat.set_wish(wish_.value);
  heartbeat.set_voting(voting());
  heartbeat.set_leading(leads);
  heartbeat.set_ledger(ledger_.value);
  heartbeat.set_accepted(accepted_height().value);
  heartbeat.set_voted(voted.value);
  heartbeat.set_stable(log_.stable().height.value);
  broadcast(last_beat_);
}

void Pbft::on_heartbeat(NodeId from, uint64_t era, const Heartbeat& heartbeat) {
  Member& member = members_.at(from);
  const Heartbeat before = std::exchange(member.last, heartbeat);

  member.era = era;
  member.heard = clock_.now();
  member.unreachable_since.reset();
  member.floor = std::min(member.floor, {heartbeat.voted()});
  if (member.ahead <= ledger_) member.ahead_since = clock_.now();
  if (member.ahead <= ledger_ || Height{heartbeat.ledger()} < member.ahead)
    member.ahead = {heartbeat.ledger()};
  if (era != committee_.era()) return;

  if (from == primary() && heartbeat.leading() && View{heartbeat.view()} == log_.view())
    primary_heard_ = clock_.now();
  if (clock_.now() < member.next_help || committee_.voter(self_) == nullptr) return;
  member.next_help = clock_.now() + tuning_.heartbeat / 2;
  help(from, member, before);
}

// What has not moved since the heartbeat before is taken to be waiting for something that was lost.
void Pbft::help(NodeId id, Member& member, const Heartbeat& before) {
  const Heartbeat& now = member.last;
  const View view{now.view()};
  const bool same_view = view == log_.view() && !now.changing() && !log_.changing();
  if (now.stable() == before.stable()) repeat_checkpoints(id, {now.stable()});
  if (same_view && now.ledger() == before.ledger()) repeat_votes(id, {now.ledger()});

  // The rest may be large, and still on its way. Only progress earns a prompt repeat.
  const Member::Stage stage{committee_.era(), std::min(view, log_.view()), !now.changing(),
                            std::min(Height{now.accepted()}, accepted_height())};
  if (stage > member.furthest) {
    member.furthest = stage;
    member.resend_pause = {};
    member.next_resend = clock_.now() + tuning_.heartbeat / 2;
  }
  if (clock_.now() < member.next_resend) return;
  const bool lacks_view = view < log_.view() || (view == log_.view() && now.changing());
  if (lacks_view && !log_.changing() && log_.view() != View()) {
    pb::PbftMessage message;
    *message.mutable_new_view() = log_.announcement();
    send(id, message);
  } else if (lacks_view && log_.changing() && id == primary()) {
    request_view();
  } else if (same_view && primary() == self_ && Height{now.accepted()} < accepted_height()) {
    repeat_proposals(id, {now.accepted()});
  } else {
    return;
  }
  member.resend_pause = std::min(member.resend_pause + tuning_.heartbeat, tuning_.timeout);
  member.next_resend = clock_.now() + member.resend_pause;
}

// Whether it votes in this era, and has been heard from in it.
bool Pbft::is_known_voter(NodeId id, const Member& member) const {
  return member.heard && member.era == committee_.era() && committee_.voter(id) != nullptr;
}

// One orderer's word is enough: it may be the only one to have decided the block. If it lies, the
// host merely asks for blocks that do not come.
bool Pbft::needs_blocks() const {
  return std::ranges::any_of(members_, [&](const auto& entry) {
    const Member& member = entry.second;
    return member.ahead > ledger_ && clock_.now() - member.ahead_since > tuning_.heartbeat &&
           clock_.now() - *member.heard < tuning_.timeout;
  });
}

// A block that this orderer helped to decide had the votes of a quorum. Once a stable checkpoint
// covers all that a quorum had voted for, the certificates that it has lost no longer matter.
//
// Where so many have lost theirs that no quorum is left, only the ledgers show what was decided.
void Pbft::recover() {
  if (!log_.recovering() || horizon_.listening) return;
  size_t settled = 1;
  size_t voteless = 1;
  for (const auto& [id, member] : members_) {
    if (!is_known_voter(id, member) || View{member.last.view()} > log_.view()) continue;
    if (!member.last.voting()) ++voteless;
    if (member.floor <= log_.stable().height && (member.last.voting() || horizon_.may_found))
      ++settled;
  }
  const bool no_quorum_left = voteless + committee_.quorum() > committee_.voters();
  const bool founds = no_quorum_left && horizon_.may_found && !horizon_.lacking;
  if ((settled < committee_.quorum() && !founds) || ledger_ < log_.stable().height) return;
  log_.end_recovery();
  // It may have proposed in this view, unless the network is new.
  if (primary() == self_ && ledger_ != Height()) leave_for(log_.view().next());
}

}  // namespace bbox::consensus::pbft
