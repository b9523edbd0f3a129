#include "core/network_clock.h"

#include <algorithm>
#include <vector>

namespace bbox {
namespace {

using std::chrono::abs;

constexpr Duration kSampleWindow = 5s;
constexpr Duration kLongestSettling = 2s;
// No message is this late: the sender's clock has been set back.
constexpr Milliseconds kClockStep = 1min;
constexpr Milliseconds kAgreement = 10s;
// A clock that says less has never been set.
constexpr Timestamp kEarliestTime{std::chrono::sys_days(std::chrono::year(2020) / 1 / 1)};

Milliseconds since_start(Instant instant) {
  return std::chrono::floor<Milliseconds>(instant.time_since_epoch());
}

Milliseconds offset_of(Timestamp wall, Instant instant) {
  return wall.time_since_epoch() - since_start(instant);
}

std::string roughly(Milliseconds span) {
  if (span < 2min) return fmt::format("{} s", span / 1s);
  if (span < 2h) return fmt::format("{} minutes", span / 1min);
  return span < 48h ? fmt::format("{} hours", span / 1h) : fmt::format("{} days", span / 24h);
}

}  // namespace

void NetworkClock::hear(NodeId member, std::optional<Timestamp> theirs, Instant now) {
  Member& samples = members_[member];
  first_heard_ = first_heard_.value_or(now);
  changed_ = true;
  if (!theirs || !is_recordable(unix_ms(*theirs))) return;
  const std::optional offset = offset_of(*theirs, now);
  if (*offset + kClockStep < std::max(samples.recent, samples.earlier)) samples = {};
  if (now - samples.recent_since > kSampleWindow) samples = {offset, samples.recent, now};
  samples.recent = std::max(samples.recent, offset);
}

void NetworkClock::tick(Now now, size_t others) {
  const Milliseconds before = std::exchange(own_, offset_of(now.wall, now.instant));
  first_own_ = first_own_.value_or(own_);
  if (std::exchange(changed_, false) || !settled_ || abs(own_ - before) > kTolerance) {
    std::vector<Milliseconds> offsets{own_};
    for (const auto& [id, samples] : members_) {
      if (const auto best = std::max(samples.recent, samples.earlier)) offsets.push_back(*best);
    }
    const bool alone = members_.empty();
    const auto unset = [&](Milliseconds offset) {
      return offset < offset_of(kEarliestTime, now.instant);
    };
    if (!std::ranges::all_of(offsets, unset)) std::erase_if(offsets, unset);
    std::ranges::sort(offsets);
    const Milliseconds low = offsets[(offsets.size() - 1) / 2];
    const Milliseconds high = offsets[offsets.size() / 2];
    // Where half say one thing and half another, time goes on as it was going.
    const Milliseconds so_far = settled_ ? median_ : own_;
    if (!settled_ || !alone) median_ = abs(low - so_far) <= abs(high - so_far) ? low : high;
    split_ = high - low;
    const auto agreeing = std::ranges::count_if(
        offsets, [&](Milliseconds offset) { return abs(offset - median_) <= kAgreement; });
    firm_ = agreeing >= 3 && 2 * agreeing > std::ssize(offsets);
  }
  offset_ = abs(own_ - median_) <= kTolerance ? own_ : median_;

  if (settled_ || !first_heard_) return;
  settled_ = 2 * members_.size() >= std::max(others, std::min<size_t>(2 * others, 4)) ||
             now.instant - *first_heard_ > kLongestSettling;
  first_error_ = *first_own_ - offset_;
  settling_error_ = error();
}

Timestamp NetworkClock::at(Instant instant) const {
  return Timestamp(std::max(since_start(instant) + offset_, Milliseconds()));
}

Stamp NetworkClock::stamp(Now event) const {
  if (!settled_) return {event.wall, true};
  const Timestamp time = at(event.instant);
  return {abs(event.wall - time) <= kTolerance ? event.wall : time};
}

Timestamp NetworkClock::correct(const Stamp& stamp, Instant now) const {
  const Timestamp present = at(now);
  if (present < kEarliestTime) return std::max(stamp.time, Timestamp());
  if (!stamp.own_clock) return stamp.time < kEarliestTime ? present : stamp.time;
  for (const Milliseconds error : {settling_error_, first_error_, Milliseconds()}) {
    const Timestamp time = stamp.time - error;
    if (time >= kEarliestTime && time <= present + kTolerance) return time;
  }
  return present;
}

std::optional<std::string> NetworkClock::warning() const {
  if (abs(error()) > 2 * kTolerance) {
    return fmt::format("this node's clock is {} {} the network's, which it uses instead; set it",
                       roughly(abs(error())), error() > 0ms ? "ahead of" : "behind");
  }
  if (split_ <= 2 * kTolerance) return std::nullopt;
  return fmt::format(
      "the clocks of the nodes within reach differ by {}, half against half; set them",
      roughly(split_));
}

}  // namespace bbox
