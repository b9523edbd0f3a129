// Frames that cannot be verified yet: their sensor is not this group's, or its tag key has not
// come.
//
// A sensor may send before it is enrolled or transferred, and peers apply that block at different
// times. The readings would be lost. Worse, their keys are public, and a peer that had forgotten
// them would vouch for fakes. So besides the latest frames it keeps, for much longer and across a
// restart, the few of each sensor that have the highest indexes.
#pragma once

#include <deque>
#include <functional>
#include <list>
#include <unordered_map>
#include <vector>

#include "peer/hearing/hearing.h"

namespace bbox::peer {

class UnenrolledFrames {
 public:
  static constexpr size_t kMaxFrames = 16'384;
  static constexpr size_t kMaxSensors = 16'384;
  static constexpr size_t kHighestKept = 4;

  using Filter = std::function<bool(const Frame&)>;

  void add(const Frame& frame, const Hearing& hearing);
  void recover(const Frame& frame, Stamp received);

  // Takes out the chosen frames. Each comes after all that were heard before it and have a higher
  // index.
  std::vector<WaitingFrame> take(const Filter& chosen);

  // The highest frames that are `wanted`, if any frame has come or gone since the last call.
  std::optional<pb::SpoolSegment> take_snapshot(const Filter& wanted);
  size_t sensors() const { return sensors_.size(); }

 private:
  // In falling order of index.
  using Highest = std::vector<WaitingFrame>;

  struct Sensor {
    SensorId id;
    Highest of_all;
    // Of those that are no longer among the latest.
    Highest of_older;
  };

  Sensor& sensor_of(const Frame& frame);

  std::deque<WaitingFrame> latest_;
  // The one that was heard last is at the back.
  std::list<Sensor> sensors_;
  std::unordered_map<SensorId, std::list<Sensor>::iterator> by_id_;
  bool changed_ = false;
};

}  // namespace bbox::peer
