// Which statuses a committed transaction has changed. Needs an outcome under rules version 2.
#pragma once

#include "core/proto/outcome.pb.h"
#include "ledger/state/history.h"

namespace bbox::ledger {

// An index at which a transaction may have changed a status.
struct TouchedIndex {
  SensorId sensor;
  uint32_t index = 0;
  // Where the sensor's chain stood before and after.
  uint32_t newest_before = 0;
  uint32_t newest_after = 0;
};

std::vector<TouchedIndex> indexes_touched(const ReadingBatch& batch,
                                          const pb::TransactionOutcome& outcome);

// Those of one run, which was not refused, when the chain's newest key had been at `before`.
std::vector<uint32_t> indexes_touched(const ReadingBatch& batch, const Run& run, uint32_t before);
// Where the chain stood before a run of a transaction with this outcome. Nothing if it was refused.
std::optional<uint32_t> newest_before(const ReadingBatch& batch, uint32_t ordinal,
                                      const pb::TransactionOutcome& outcome);

struct StatusChange {
  uint32_t nth = 0;
  // Nothing for a version that the transaction brought in.
  std::optional<Status> from;
  Status to = Status::recorded;
};

// A version that enters as `recorded` is no change.
Result<std::vector<StatusChange>> status_changes(const History& history, const Sensor& sensor,
                                                 const TouchedIndex& touched, Place place);

}  // namespace bbox::ledger
