#include "peer/hearing/heard_indexes.h"

#include <algorithm>
#include <span>

namespace bbox::peer {

void HeardIndexes::learn(const Anchor& anchor, uint32_t window) {
  const uint32_t before = newest().index;
  if (!verifier_.learn(anchor)) return;
  const uint32_t first = std::exchange(version_count_, 0) > 0 || before == 0 ? before + 1 : before;
  if (first < anchor.index) gaps_.push_back({first, anchor.index - 1});
  gaps_.erase(gaps_.begin(), std::ranges::find_if(gaps_, [&](const Gap& gap) {
                return anchor.index - gap.last <= window;
              }));
}

std::optional<Verdict> HeardIndexes::redundancy(const Frame& frame, uint32_t window) const {
  const uint32_t index = frame.index();
  if (index > newest().index) return std::nullopt;
  if (index == newest().index) {
    if (std::ranges::count(std::span(versions_).first(version_count_), frame.short_tag()) != 0)
      return Verdict::replayed;
    return version_count_ == versions_.size() ? std::optional(Verdict::too_many_versions)
                                              : std::nullopt;
  }
  if (newest().index - index > window) return Verdict::too_old;
  const auto gap = std::ranges::lower_bound(gaps_, index, {}, &Gap::last);
  return gap != gaps_.end() && gap->first <= index ? std::nullopt
                                                   : std::optional(Verdict::replayed);
}

void HeardIndexes::note(const Frame& frame, uint32_t window) {
  learn(frame.anchor(), window);
  if (redundancy(frame, window)) return;
  const uint32_t index = frame.index();
  if (index == newest().index) {
    versions_.at(version_count_++) = frame.short_tag();
    return;
  }
  auto at = std::ranges::lower_bound(gaps_, index, {}, &Gap::last);
  const Gap gap = *at;
  at = gaps_.erase(at);
  if (index < gap.last) at = gaps_.insert(at, {index + 1, gap.last});
  if (gap.first < index) gaps_.insert(at, {gap.first, index - 1});
}

}  // namespace bbox::peer
