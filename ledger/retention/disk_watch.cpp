#include "ledger/retention/disk_watch.h"

namespace bbox::ledger {

bool DiskWatch::update(Instant now, uint64_t appended_bytes) {
  constexpr uint64_t kBytesBetweenLooks = 1 << 20;
  if (!samples_.empty() && now - looked_at_ < 2s &&
      appended_bytes - appended_then_ < kBytesBetweenLooks)
    return false;
  looked_at_ = now;
  appended_then_ = appended_bytes;
  look();
  if (samples_.empty() || now - samples_.back().first >= 1min)
    samples_.emplace_back(now, usage_.free_bytes);
  while (now - samples_.front().first > 24h) samples_.pop_front();
  return true;
}

// A folder that cannot be listed shows itself at the next write.
void DiskWatch::look() {
  if (const auto usage = store_.usage()) usage_ = *usage;
  full_ = usage_.free_bytes < reserve_ + (full_ ? reserve_ / 4 : 0);
}

std::optional<Duration> DiskWatch::full_in() const {
  if (full_) return Duration();
  if (samples_.size() < 2 || samples_.front().second <= usage_.free_bytes) return std::nullopt;
  const auto& [then, free_then] = samples_.front();
  const std::chrono::duration<double> left =
      (looked_at_ - then) * (static_cast<double>(usage_.free_bytes - reserve_) /
                             static_cast<double>(free_then - usage_.free_bytes));
  if (left > 100 * 365 * 24h) return std::nullopt;
  return std::chrono::round<Duration>(left);
}

}  // namespace bbox::ledger
