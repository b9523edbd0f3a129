#include "ledger/state/status_changes.h"

#include <algorithm>

namespace bbox::ledger {

std::optional<uint32_t> newest_before(const ReadingBatch& batch, uint32_t ordinal,
                                      const pb::TransactionOutcome& outcome) {
  if (std::ranges::binary_search(outcome.refused_runs(), ordinal)) return std::nullopt;
  const auto start =
      std::ranges::lower_bound(outcome.starts(), ordinal, {}, &pb::TransactionOutcome::Start::run);
  const bool jumps = start != outcome.starts().end() && start->run() == ordinal;
  return jumps ? start->newest_index() : batch.index_before(batch.runs[ordinal]);
}

std::vector<uint32_t> indexes_touched(const ReadingBatch& batch, const Run& run, uint32_t before) {
  std::vector<uint32_t> indexes;
  // The run's key checks the seals that were waiting for one.
  if (before > 0 && before < run.anchor.index && (run.flags & sensor::kSealed) != 0)
    indexes.push_back(before);
  for (size_t i = run.first; i < run.end; ++i) indexes.push_back(batch.readings[i].index);
  std::ranges::sort(indexes);
  indexes.erase(std::ranges::unique(indexes).begin(), indexes.end());
  return indexes;
}

std::vector<TouchedIndex> indexes_touched(const ReadingBatch& batch,
                                          const pb::TransactionOutcome& outcome) {
  std::vector<TouchedIndex> touched;
  for (uint32_t ordinal = 0; ordinal < batch.runs.size(); ++ordinal) {
    const std::optional<uint32_t> before = newest_before(batch, ordinal, outcome);
    if (!before) continue;
    const Run& run = batch.runs[ordinal];
    for (const uint32_t index : indexes_touched(batch, run, *before))
      touched.push_back({run.sensor, index, *before, std::max(*before, run.anchor.index)});
  }
  return touched;
}

Result<std::vector<StatusChange>> status_changes(const History& history, const Sensor& sensor,
                                                 const TouchedIndex& touched, Place place) {
  const std::vector<Judged> before =
      touched.index <= touched.newest_before
          ? BBOX_TRY(history.read_before(sensor, touched.index, place, touched.newest_before))
          : std::vector<Judged>();
  ++place.position;
  std::vector<StatusChange> changes;
  for (const Judged& after :
       BBOX_TRY(history.read_before(sensor, touched.index, place, touched.newest_after))) {
    const auto from =
        after.nth <= before.size() ? std::optional(before[after.nth - 1].status) : std::nullopt;
    if (from.value_or(Status::recorded) != after.status)
      changes.push_back({after.nth, from, after.status});
  }
  return changes;
}

}  // namespace bbox::ledger
