#include "peer/doubts.h"

namespace bbox::peer {

void Doubts::schedule(Held& held, uint64_t order, Instant now) {
  const Frame frame = held.frame();
  if (!lane_.doubts(frame.sensor(), frame.index(), order)) return schedule_.add(held, now);
  // That keeps the schedule's hands off it.
  held.plan.in_flight = true;
  doubts_[frame.sensor()].push_back({held.ticket, frame.index(), order, now});
}

void Doubts::proven(const Lane::Waiting& frame, uint32_t window) {
  const Frame proof(frame.frame);
  const auto found = doubts_.find(proof.sensor());
  if (found == doubts_.end()) return;
  std::erase_if(found->second, [&](const Doubt& doubt) {
    Held* held = spool_.find(doubt.ticket);
    if (held == nullptr || !frame.exposes(doubt.index, doubt.order)) return false;
    held->late = true;
    const bool too_old = proof.index() - doubt.index > window;
    if (too_old) spool_.erase(*held);
    return too_old;
  });
}

void Doubts::review(Instant now) {
  if (now < next_review_) return;
  next_review_ = now + 20ms;
  const auto settle = [&](const Doubt& doubt) {
    Held* held = spool_.find(doubt.ticket);
    if (held == nullptr) return true;
    if (now - doubt.since < kLongestWait &&
        lane_.doubts(held->frame().sensor(), doubt.index, doubt.order))
      return false;
    held->plan.in_flight = false;
    schedule_.add(*held, now);
    return true;
  };
  for (auto& [sensor, doubts] : doubts_) std::erase_if(doubts, settle);
  std::erase_if(doubts_, [](const auto& entry) { return entry.second.empty(); });
}

}  // namespace bbox::peer
