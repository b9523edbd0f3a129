#include "peer/doubts.h"

namespace bbox::peer {

void Doubts::schedule(Spool::Frames::iterator held, uint64_t order, Instant now) {
  const Ticket& ticket = held->first;
  if (!lane_.doubts(ticket.sensor, ticket.index, order)) return schedule_.add(held, now);
  // That keeps the schedule's hands off it.
  held->second.in_flight = true;
  doubts_[ticket.sensor].push_back({ticket, order, now});
}

void Doubts::proven(const Lane::Waiting& frame, uint32_t window) {
  const Frame proof(frame.frame);
  const auto found = doubts_.find(proof.sensor());
  if (found == doubts_.end()) return;
  std::erase_if(found->second, [&](const Doubt& doubt) {
    const auto held = spool_.find(doubt.ticket);
    if (held == spool_.end() || !frame.exposes(doubt.ticket.index, doubt.order)) return false;
    held->second.late = true;
    const bool too_old = proof.index() - doubt.ticket.index > window;
    if (too_old) spool_.erase(held);
    return too_old;
  });
}

void Doubts::review(Instant now) {
  if (now < next_review_) return;
  next_review_ = now + 20ms;
  const auto settle = [&](const Doubt& doubt) {
    const Ticket& ticket = doubt.ticket;
    if (now - doubt.since < kLongestWait && lane_.doubts(ticket.sensor, ticket.index, doubt.order))
      return false;
    if (const auto held = spool_.find(ticket); held != spool_.end()) {
      held->second.in_flight = false;
      schedule_.add(held, now);
    }
    return true;
  };
  for (auto& [sensor, doubts] : doubts_) std::erase_if(doubts, settle);
  std::erase_if(doubts_, [](const auto& entry) { return entry.second.empty(); });
}

}  // namespace bbox::peer
