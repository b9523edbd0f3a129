#include "peer/series/steps.h"

#include <algorithm>
#include <array>

namespace bbox::peer {
namespace {

// Each is a multiple of the one before, so that narrow steps add up to wide ones.
Milliseconds next_round_step(Milliseconds step) {
  constexpr std::array<Milliseconds, 18> kRound{5ms,  10ms, 50ms,  100ms, 500ms, 1s, 5s, 10s, 30s,
                                                1min, 5min, 10min, 30min, 1h,    3h, 6h, 12h, 24h};
  const auto* const next = std::ranges::upper_bound(kRound, step);
  return next != kRound.end() ? *next : 2 * step;
}

}  // namespace

void Steps::Sum::add(const Sum& other) {
  min = count == 0 ? other.min : std::min(min, other.min);
  max = count == 0 ? other.max : std::max(max, other.max);
  count += other.count;
  total += other.total;
}

Steps::Steps(std::optional<Milliseconds> step, size_t limit)
    : step_(step.value_or(1ms)), is_fixed_(step.has_value()), limit_(limit) {}

void Steps::add(Timestamp time, const Sum& sum) {
  if (cut_ && time >= *cut_) return;
  current_start_ = time - time.time_since_epoch() % step_;
  current_ = &sums_.try_emplace(sums_.end(), current_start_)->second;
  current_->add(sum);
  while (sums_.size() > limit_) is_fixed_ ? cut_at(sums_.rbegin()->first) : widen();
}

void Steps::add(const Steps& other) {
  while (step_ < other.step_) widen();
  if (other.cut_) cut_at(*other.cut_);
  for (const auto& [start, sum] : other.sums_) add(start, sum);
}

void Steps::widen() {
  step_ = next_round_step(step_);
  current_ = nullptr;
  for (const auto& [start, sum] : std::exchange(sums_, {}))
    sums_[start - start.time_since_epoch() % step_].add(sum);
}

void Steps::cut_at(Timestamp start) {
  cut_ = std::min(cut_.value_or(start), start);
  current_ = nullptr;
  sums_.erase(sums_.lower_bound(start), sums_.end());
}

}  // namespace bbox::peer
