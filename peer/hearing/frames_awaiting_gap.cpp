#include "peer/hearing/frames_awaiting_gap.h"

namespace bbox::peer {

void FramesAwaitingGap::add(SpooledFrame& held, uint64_t order, Instant now) {
  const Frame frame = held.frame();
  if (!gap_verifier_.may_expose(frame.sensor(), frame.index(), order)) return ready_(held, now);
  // That keeps the schedule's hands off it.
  held.plan.in_flight = true;
  frames_[frame.sensor()].push_back({held.handle, frame.index(), order, now});
}

void FramesAwaitingGap::proven(const GapVerifier::Waiting& frame, uint32_t window) {
  const Frame proof(frame.frame);
  const auto found = frames_.find(proof.sensor());
  if (found == frames_.end()) return;
  std::erase_if(found->second, [&](const Entry& entry) {
    SpooledFrame* held = spool_.find(entry.handle);
    if (held == nullptr || !frame.exposes(entry.index, entry.order)) return false;
    held->late = true;
    const bool too_old = proof.index() - entry.index > window;
    if (too_old) spool_.erase(*held);
    return too_old;
  });
}

void FramesAwaitingGap::review(Instant now) {
  if (now < next_review_) return;
  next_review_ = now + 20ms;
  const auto settle = [&](const Entry& entry) {
    SpooledFrame* held = spool_.find(entry.handle);
    if (held == nullptr) return true;
    if (now - entry.since < kLongestWait &&
        gap_verifier_.may_expose(held->frame().sensor(), entry.index, entry.order))
      return false;
    held->plan.in_flight = false;
    ready_(*held, now);
    return true;
  };
  for (auto& [sensor, entries] : frames_) std::erase_if(entries, settle);
  std::erase_if(frames_, [](const auto& entry) { return entry.second.empty(); });
}

}  // namespace bbox::peer
