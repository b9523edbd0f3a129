// Frames whose check needs the disk: those from far behind their chain's newest key, and those for
// an index that already has a version. A bridge that empties its buffer sends such frames, and so
// can anyone. They get a budget, and sensors take turns at it. Keyed frames for which the gap
// verifier has no place wait here too.
#pragma once

#include <deque>
#include <map>
#include <set>
#include <unordered_set>

#include "core/token_bucket.h"
#include "peer/hearing/hearing.h"

namespace bbox::peer {

class LookupQueue {
 public:
  static constexpr size_t kMaxFrames = 131'072;
  // Reading a page of the index counts as one step, and so does hashing for as long.
  static constexpr double kStepsPerSecond = 10'000;
  static constexpr double kHashesPerStep = 256;
  static constexpr size_t kFramesPerTurn = 32;

  size_t size() const { return size_; }
  // Whether a frame that has just come may be checked on the spot.
  bool is_idle(Instant now) const { return size_ == 0 && budget_.open(now); }
  void spend(uint64_t pages, uint32_t hashes, Instant now) {
    budget_.spend(1 + static_cast<double>(pages) + hashes / kHashesPerStep, now);
  }
  std::optional<Instant> next_work() const {
    return size_ == 0 ? std::nullopt : std::optional(budget_.opens_at());
  }

  // Whether a keyed frame of this sensor with a higher index may be here.
  bool holds_keyed_above(const SensorId& sensor, uint32_t index) const {
    const auto found = sensors_.find(sensor);
    return found != sensors_.end() && found->second.highest_keyed > index;
  }

  // False if there was no room, and some sensor has lost its last frame here.
  bool add(WaitingFrame waiting);
  // Nothing if the budget is spent.
  std::optional<WaitingFrame> take(Instant now);

  // The waiting frames, if they have changed since the last call.
  std::optional<pb::SpoolSegment> take_snapshot();

 private:
  // A sensor's frames are served in sweeps: all that were waiting when the last one ended, by
  // index. Taken as they come, a shuffled backlog would scatter each bucket over hundreds of pages,
  // which every later look-up would have to read.
  struct Queue {
    std::deque<WaitingFrame> frames;
    size_t left_in_sweep = 0;
    // 0 unless the sensor is keyed.
    uint32_t highest_keyed = 0;
  };
  using Sensors = std::map<SensorId, Queue>;

  void resized(Sensors::iterator sensor, size_t before);

  Sensors sensors_;
  // Anyone can repeat a keyed frame, and it then takes no more room.
  std::unordered_set<uint64_t> keyed_tags_;
  // The last is the first to lose a frame: the unkeyed sensor that holds most.
  std::set<std::tuple<bool, size_t, SensorId>> loads_;
  SensorId last_turn_;
  uint32_t last_bucket_ = 0;
  size_t taken_in_turn_ = 0;
  size_t size_ = 0;
  bool changed_ = false;
  TokenBucket budget_{kStepsPerSecond, kStepsPerSecond / 20};
};

}  // namespace bbox::peer
