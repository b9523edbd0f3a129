#include "ledger/state/rivals.h"

#include <algorithm>

namespace bbox::ledger {
namespace {

// How far a peer's clock may run ahead of the orderers' before its readings can pass for late.
constexpr Milliseconds kClockTolerance = 1s;

uint32_t index_of(const Judged& judged) { return judged.version.index(); }

}  // namespace

Result<std::vector<Judged>> Rivals::at(uint32_t index) {
  // Nothing is recorded above the newest key, so readings that come in order need no look-up.
  if (index > newest_) return std::vector<Judged>();
  if (index > known_up_to_) {
    known_up_to_ = last_in_bucket(index);
    std::vector<Version> versions = BBOX_TRY(history_.versions(sensor_, index, known_up_to_));
    known_ = BBOX_TRY(history_.judge(sensor_, std::move(versions), newest_));
    looked_beyond_ = false;
  }
  const auto same = std::ranges::equal_range(known_, index, {}, index_of);
  return std::vector(same.begin(), same.end());
}

Result<bool> Rivals::key_was_public(const Version& version) {
  const auto above = [&] {
    return std::ranges::upper_bound(known_, version.index(), {}, index_of);
  };
  if (above() == known_.end() && !std::exchange(looked_beyond_, true)) {
    if (auto beyond = BBOX_TRY(history_.first_above(sensor_, known_up_to_)))
      known_.push_back({*std::move(beyond)});
  }
  const auto later = above();
  return later != known_.end() &&
         later->version.received_ms() + later->version.commit_delay_ms() + kClockTolerance.count() <
             version.received_ms();
}

}  // namespace bbox::ledger
