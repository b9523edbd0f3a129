#include "peer/hearing/frames_awaiting_gap.h"

namespace bbox::peer {

using Exposure = GapVerifier::Exposure;

void FramesAwaitingGap::add(SpooledFrame& held, uint64_t order, Exposure exposure, Instant now) {
  if (exposure == Exposure::none || size_ == kMaxFrames) return ready_(held, now);
  frames_[held.frame().sensor()].push_back({held.handle, order, now});
  ++size_;
  held.plan.awaits_gap = true;
  held.plan.held_back = exposure == Exposure::plausible;
  if (!held.plan.held_back) ready_(held, now);
}

void FramesAwaitingGap::proven(std::span<const WaitingFrame> frames, uint32_t window,
                               bool keep_all) {
  const auto found = frames_.find(frames.front().frame().sensor());
  if (found == frames_.end()) return;
  const KeysHeard keys(frames);
  for (const Entry& entry : found->second) {
    SpooledFrame* held = spool_.find(entry.handle);
    if (held == nullptr) continue;
    held->hearing.came_after(held->frame().index(), keys.before(entry.order), window);
    if (!keep_all && held->plan.held_back && held->hearing.timing == Timing::behind_window)
      spool_.erase(*held);
  }
}

void FramesAwaitingGap::review(Instant now) {
  if (now < next_review_) return;
  next_review_ = now + 20ms;
  const auto settle = [&](const Entry& entry) {
    SpooledFrame* held = spool_.find(entry.handle);
    if (held == nullptr) return true;
    const Exposure exposure =
        gap_verifier_.exposure(held->frame().sensor(), held->frame().index(), entry.order);
    held->hearing.decided = exposure == Exposure::none;
    held->plan.awaits_gap = !held->hearing.decided && now - entry.since < kLongestWait;
    const bool must_wait =
        held->plan.awaits_gap && (held->plan.committed || exposure == Exposure::plausible);
    if (!must_wait && std::exchange(held->plan.held_back, false)) ready_(*held, now);
    return !held->plan.awaits_gap;
  };
  for (auto& [sensor, entries] : frames_) size_ -= std::erase_if(entries, settle);
  std::erase_if(frames_, [](const auto& entry) { return entry.second.empty(); });
}

}  // namespace bbox::peer
