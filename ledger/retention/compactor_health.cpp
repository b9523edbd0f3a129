// What a node says of its disk.
#include "ledger/retention/compactor.h"

namespace bbox::ledger {

Result<void> Compactor::health() const {
  if (disk_.is_full()) {
    return fail(
        "its disk has {} MiB free, and it takes no blocks until there are {}; free some space, or "
        "set retain_mib",
        disk_.usage().free_bytes >> 20,
        (settings_.reserve_bytes + settings_.reserve_bytes / 4) >> 20);
  }
  if (segments_.damaged().empty()) return {};
  return fail("{}; its blocks are being fetched again, so a node that has them must be running",
              segments_.damaged().rbegin()->second);
}

void Compactor::describe(Condition& condition) const {
  for (const Setback& setback : setbacks_) {
    if (!setback.problem.empty()) condition.warnings.push_back(setback.problem);
  }
  std::ranges::copy(retention_warnings_, std::back_inserter(condition.warnings));
  Condition::Storage& storage = condition.storage;
  storage.stored_bytes = disk_.usage().bytes;
  storage.segment_bytes = segments_.bytes_on(Shelf::data);
  storage.archived_bytes = segments_.bytes_on(Shelf::archive);
  storage.free_bytes = disk_.usage().free_bytes;
  storage.full_in = disk_.full_in();
  storage.unpacked_blocks = unpacked_blocks();
  storage.damaged_segments = segments_.damaged().size();
  storage.first_held = segments_.first_held();
}

void Compactor::watch_retention(const Holdings& others) {
  retention_warnings_.clear();
  const uint64_t stored = disk_.usage().bytes;
  if (settings_.deletes && chain_.config().snapshot_bytes == 0) {
    retention_warnings_.emplace_back(
        "it is set to delete old blocks, and cannot while the network takes no snapshots; run: "
        "bbox admin config set --snapshot-mib SIZE");
  } else if (stored > settings_.retain_bytes.value_or(UINT64_MAX)) {
    retention_warnings_.push_back(
        fmt::format("its data folder takes {} MiB, which is more than retain_mib{}", stored >> 20,
                    settings_.deletes && segments_.bytes_on(Shelf::data) > stored / 2
                        ? fmt::format("; it may delete no block above {}, where its newest "
                                      "endorsed snapshot is; see snapshot_mib",
                                      deletable_)
                        : ""));
  }
  if (!settings_.deletes || chain_.config().snapshot_bytes == 0) return;

  // What would be due under limits a quarter lower.
  StorageSettings sooner = settings_;
  if (sooner.retain_bytes) sooner.retain_bytes = high_water(*sooner.retain_bytes);
  if (sooner.retain_for) sooner.retain_for = *sooner.retain_for / 4 * 3;
  const SegmentRun next = segments_to_retire(segments_.entries(), sooner, bytes_to_allow_for(),
                                             now_.wall, chain_.tip().height);
  const auto keeps_them = [&](const auto& other) {
    const Holding& holding = other.second;
    return !holding.deletes && holding.has({std::max<uint64_t>(next.front().first(), 1)}) &&
           holding.has({next.back().last()});
  };
  if (next.empty() || std::ranges::any_of(others, keeps_them)) return;
  retention_warnings_.push_back(
      fmt::format("it will soon delete blocks {} to {}, and no node in reach keeps them for good; "
                  "to keep them, copy the oldest files in its folder segments",
                  next.front().first(), next.back().last()));
}

}  // namespace bbox::ledger
