#include "peer/hearing/heard_indexes.h"

#include <algorithm>
#include <span>

namespace bbox::peer {

void HeardIndexes::move_on(const Anchor& anchor, uint32_t window) {
  const uint32_t before = newest().index;
  verifier_.learn(anchor);
  const uint32_t first = std::exchange(version_count_, 0) > 0 || before == 0 ? before + 1 : before;
  if (first < anchor.index) gaps_.edit().push_back({first, anchor.index - 1});
  if (gaps_->empty()) return;
  std::erase_if(gaps_.edit(), [&](const Gap& gap) { return anchor.index - gap.last > window; });
  if (gaps_->empty()) gaps_ = {};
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
  const auto gap = std::ranges::lower_bound(*gaps_, index, {}, &Gap::last);
  return gap != gaps_->end() && gap->first <= index ? std::nullopt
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
  std::vector<Gap>& gaps = gaps_.edit();
  auto at = std::ranges::lower_bound(gaps, index, {}, &Gap::last);
  const Gap gap = *at;
  at = gaps.erase(at);
  if (index < gap.last) at = gaps.insert(at, {index + 1, gap.last});
  if (gap.first < index) gaps.insert(at, {gap.first, index - 1});
}

}  // namespace bbox::peer
