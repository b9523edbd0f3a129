#include "ledger/retention/policy.h"

#include <algorithm>

namespace bbox::ledger {
namespace {

constexpr size_t kFilesJoined = 8;

bool is_older(SegmentRun run, Duration age, Timestamp now) {
  return std::ranges::all_of(run, [&](const SegmentEntry& entry) {
    return from_unix_ms(entry.latest_ms()) + std::chrono::floor<Milliseconds>(age) < now;
  });
}

}  // namespace

uint64_t local_bytes(SegmentRun run) {
  uint64_t bytes = 0;
  for (const SegmentEntry& entry : run) bytes += entry.archived() ? 0 : entry.size();
  return bytes;
}

SegmentRun file_around(SegmentRun all, const SegmentEntry& entry) {
  const auto is_with_it = [&](const SegmentEntry& other) {
    return other.file() == entry.file() && other.archived() == entry.archived();
  };
  auto first = all.begin() + (&entry - all.data());
  while (first != all.begin() && is_with_it(first[-1])) --first;
  return {first, std::find_if_not(first, all.end(), is_with_it)};
}

SegmentRun segments_to_retire(SegmentRun all, const StorageSettings& settings,
                              uint64_t stored_bytes, Timestamp now, Height last) {
  if (!settings.deletes) {
    const auto first = std::ranges::find(all, false, &SegmentEntry::archived);
    all = {first, std::ranges::find(first, all.end(), true, &SegmentEntry::archived)};
  }
  if (all.empty()) return {};
  uint64_t excess = 0;
  if (const auto limit = settings.retain_bytes; limit && stored_bytes > high_water(*limit))
    excess = stored_bytes - high_water(*limit) + *limit / 16;
  const std::optional<Duration>& age = settings.retain_for;
  if (excess == 0 && (!age || !is_older(all.first(1), *age + *age / 16, now))) return {};

  size_t count = 0;
  for (uint64_t freed = 0; count < all.size();) {
    const SegmentRun file = file_around(all, all[count]);
    if (file.back().last() > last.value ||
        (freed >= excess && (!age || !is_older(file, *age, now))))
      break;
    freed += local_bytes(file);
    count += file.size();
  }
  return all.first(count);
}

SegmentRun segments_to_join(SegmentRun all, size_t most_files) {
  std::vector<SegmentRun> files;
  std::vector<uint64_t> bytes_before{0};
  for (size_t next = 0; next < all.size();) {
    const SegmentRun file = file_around(all, all[next]);
    next += file.size();
    if (file.front().archived()) continue;
    files.push_back(file);
    bytes_before.push_back(bytes_before.back() + local_bytes(file));
  }
  if (files.size() <= std::max<size_t>(most_files, 1)) return {};
  const size_t width = std::min(kFilesJoined, files.size());
  SegmentRun best;
  uint64_t least = UINT64_MAX;
  for (size_t first = 0; first + width <= files.size(); ++first) {
    const SegmentRun run(files[first].begin(), files[first + width - 1].end());
    const uint64_t bytes = bytes_before[first + width] - bytes_before[first];
    if (bytes >= least || std::ranges::any_of(run, &SegmentEntry::archived)) continue;
    best = run;
    least = bytes;
  }
  return best;
}

}  // namespace bbox::ledger
