// Frames whose check needs the disk: those from far behind their chain's newest key, and those for
// an index that already has a version. A bridge that empties its buffer sends such frames, and so
// can anyone. They get a budget, and sensors take turns at it.
#pragma once

#include <deque>
#include <map>
#include <set>

#include "core/token_bucket.h"
#include "peer/hearing/hearing.h"

namespace bbox::peer {

class LookupQueue {
 public:
  static constexpr size_t kMaxFrames = 131'072;
  // Reading a page of the index counts as one step, and so does hashing for as long.
  static constexpr double kStepsPerSecond = 10'000;
  static constexpr double kHashesPerStep = 256;

  size_t size() const { return size_; }
  // Whether a frame that has just come may be checked on the spot.
  bool is_idle(Instant now) const { return size_ == 0 && budget_.open(now); }
  void spend(uint64_t pages, uint32_t hashes, Instant now) {
    budget_.spend(1 + static_cast<double>(pages) + hashes / kHashesPerStep, now);
  }
  std::optional<Instant> next_work() const {
    return size_ == 0 ? std::nullopt : std::optional(budget_.opens_at());
  }

  // False if there was no room, and the sensor with most frames here has lost its last.
  bool add(WaitingFrame waiting);
  // Nothing if the budget is spent.
  std::optional<WaitingFrame> take(Instant now);

  // The waiting frames, if they have changed since the last call.
  std::optional<pb::SpoolSegment> take_snapshot();

 private:
  using Sensors = std::map<SensorId, std::deque<WaitingFrame>>;

  void resized(Sensors::iterator sensor, size_t before);

  Sensors sensors_;
  // By how many frames each holds.
  std::set<std::pair<size_t, SensorId>> loads_;
  SensorId last_turn_;
  size_t size_ = 0;
  bool changed_ = false;
  TokenBucket budget_{kStepsPerSecond, kStepsPerSecond / 20};
};

}  // namespace bbox::peer
