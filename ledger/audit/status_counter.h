// Counts the versions of each status during a replay.
//
// Most indexes have one version, whose status is plain once it is recorded. Only the others are
// looked up at the end.
#pragma once

#include <bitset>
#include <map>

#include "ledger/audit/audit_state.h"

namespace bbox::ledger {

using StatusCounts = std::array<uint64_t, kStatusNames.size()>;

class StatusCounter final : public Watcher {
 public:
  // It passes over the indexes from before the start, whose other versions it cannot know.
  StatusCounter(const State& state, const ReplayStart& start) : state_(state), start_(start) {}

  void recorded(const Sensor& sensor, const Version& version) override;
  Result<void> revised(const Sensor& sensor, uint32_t index) override;

  Result<StatusCounts> totals() const;

 private:
  const State& state_;
  const ReplayStart& start_;
  // Of the indexes that were never revised, as if every seal had been checked.
  StatusCounts plain_{};
  // By sensor's number: the last index that was taken for confirmed before its seal was checked.
  std::vector<uint32_t> unchecked_;
  // By sensor's number and bucket.
  std::map<std::pair<uint32_t, uint32_t>, std::bitset<kBucketSize>> revised_;
};

}  // namespace bbox::ledger
