// Frames that the peer answers for, and that it cannot verify yet. They wait on disk: a broker has
// been told that they arrived, or their sensor is this group's and only its tag key is missing.
#pragma once

#include <functional>
#include <map>
#include <set>

#include "ledger/store/store.h"
#include "peer/hearing/hearing.h"

namespace bbox::peer {

class HeldFrames {
 public:
  // Past this the oldest go. Most are other groups' frames on a shared topic.
  static constexpr uint64_t kMaxBytes = 64 << 20;

  using Filter = std::function<bool(const SensorId&)>;

  Result<void> recover(const ledger::Store& store);
  void add(const Frame& frame, const Hearing& hearing) { hearing.record(frame.bytes(), open_); }
  // For a frame that waits in memory to be checked, until those are next saved.
  void cover(const Frame& frame, const Hearing& hearing) {
    hearing.record(frame.bytes(), covered_);
  }

  // Marks the frames of the chosen sensors as due.
  void reconsider(const Filter& chosen);
  bool has_due() const { return !due_.empty(); }
  // True until all that is due has been taken.
  bool has_due(const SensorId& sensor) const { return has_due() && due_sensors_.contains(sensor); }
  // Takes the chosen ones out of the next record that is due.
  Result<std::vector<WaitingFrame>> take(const ledger::Store& store, const Filter& chosen);

  // Adds the changes to `batch`, and is true if they include new frames. What was taken or covered
  // stays on disk until a batch `has_waiting_frames`: those in memory that wait to be checked.
  bool save(ledger::Batch& batch, bool has_waiting_frames);

 private:
  struct Record {
    std::vector<SensorId> sensors;
    uint64_t bytes = 0;
  };

  void note(uint64_t number, const pb::SpoolSegment& segment);
  void forget(uint64_t number);

  pb::SpoolSegment open_;
  pb::SpoolSegment covered_;
  // The open segment may have frames that reconsider() would have chosen.
  bool open_is_due_ = false;
  uint64_t next_number_ = 0;
  std::map<uint64_t, Record> records_;
  uint64_t bytes_ = 0;
  std::set<uint64_t> due_;
  std::set<SensorId> due_sensors_;
  uint64_t dropped_records_ = 0;
  std::vector<uint64_t> spent_;
};

}  // namespace bbox::peer
