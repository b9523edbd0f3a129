#include "ledger/retention/mender.h"

#include "ledger/store/keys.h"

namespace bbox::ledger {

Result<const SegmentEntry*> Mender::advance(Instant now) {
  constexpr size_t kMostAtOnce = 8;
  const SegmentCatalog& segments = *chain_.segments();
  std::erase_if(next_,
                [&](const auto& entry) { return !segments.damaged().contains(entry.first); });
  // The newest first, which other nodes are the likeliest to have.
  std::vector<const SegmentEntry*> damaged;
  for (auto at = segments.damaged().rbegin();
       at != segments.damaged().rend() && damaged.size() < kMostAtOnce; ++at)
    damaged.push_back(segments.entry_at(at->first));
  if (!damaged.empty() && now >= next_try_) {
    next_try_ = now + 10s;
    for (const SegmentEntry* entry : damaged) BBOX_TRY(try_again(*entry));
  }
  const auto ready = std::ranges::find_if(damaged, [&](const SegmentEntry* entry) {
    return segments.is_damaged_at({entry->last()}) && has_all_blocks(*entry);
  });
  return ready == damaged.end() ? nullptr : *ready;
}

// The fault may have passed, as when a network's disk was out of reach.
Result<void> Mender::try_again(const SegmentEntry& entry) {
  if (!chain_.segments()->scrub_all(entry)) return {};
  Batch copies;
  for (uint64_t height = entry.first(); height <= entry.last(); ++height)
    copies.erase(keys::block({height}));
  chain_.forget_damage({entry.first()}, {entry.last()});
  return chain_.segments()->put(store_, std::array{entry}, std::move(copies));
}

bool Mender::has_all_blocks(const SegmentEntry& entry) {
  for (Height& next = next_.try_emplace({entry.last()}, Height{entry.last()}).first->second;;
       next = next.previous()) {
    if (chain_.damaged().contains(next)) return false;
    if (const auto copy = chain_.segments()->copy_of(next); !copy || !*copy) {
      chain_.note_damage(next);
      return false;
    }
    if (next.value == entry.first()) break;
  }
  next_.erase({entry.last()});
  return true;
}

}  // namespace bbox::ledger
