#include "peer/hearing/lookup_queue.h"

#include <algorithm>

namespace bbox::peer {

bool LookupQueue::add(WaitingFrame waiting) {
  if (waiting.frame().keyed() && !keyed_tags_.insert(waiting.frame().short_tag()).second &&
      !waiting.hearing.acknowledged)
    return true;
  const auto sensor = sensors_.try_emplace(waiting.frame().sensor()).first;
  Queue& queue = sensor->second;
  if (waiting.frame().keyed())
    queue.highest_keyed = std::max(queue.highest_keyed, waiting.frame().index());
  queue.frames.push_back(std::move(waiting));
  resized(sensor, queue.frames.size() - 1);
  if (size_ <= kMaxFrames) return true;
  const auto largest = sensors_.find(std::get<SensorId>(*loads_.rbegin()));
  std::deque<WaitingFrame>& frames = largest->second.frames;
  keyed_tags_.erase(frames.back().frame().short_tag());
  frames.pop_back();
  resized(largest, frames.size() + 1);
  return false;
}

std::optional<WaitingFrame> LookupQueue::take(Instant now) {
  if (size_ == 0 || !budget_.open(now)) return std::nullopt;
  auto sensor = sensors_.find(last_turn_);
  // A turn takes a few frames of one bucket, which then share their pages and a run.
  if (sensor == sensors_.end() || ++taken_in_turn_ >= kFramesPerTurn ||
      ledger::bucket_of(sensor->second.frames.front().frame().index()) != last_bucket_) {
    sensor = sensors_.upper_bound(last_turn_);
    taken_in_turn_ = 0;
  }
  if (sensor == sensors_.end()) sensor = sensors_.begin();
  last_turn_ = sensor->first;
  auto& [frames, left_in_sweep, highest_keyed] = sensor->second;
  if (left_in_sweep == 0) {
    std::ranges::sort(
        frames, {}, [](const WaitingFrame& it) { return std::pair(it.frame().index(), it.order); });
    left_in_sweep = frames.size();
  }
  --left_in_sweep;
  WaitingFrame waiting = std::move(frames.front());
  keyed_tags_.erase(waiting.frame().short_tag());
  last_bucket_ = ledger::bucket_of(waiting.frame().index());
  frames.pop_front();
  resized(sensor, frames.size() + 1);
  return waiting;
}

void LookupQueue::resized(Sensors::iterator sensor, size_t before) {
  const size_t load = sensor->second.frames.size();
  size_ = size_ + load - before;
  changed_ = true;
  const bool unkeyed = sensor->second.highest_keyed == 0;
  loads_.erase({unkeyed, before, sensor->first});
  if (load > 0) {
    loads_.emplace(unkeyed, load, sensor->first);
  } else {
    sensors_.erase(sensor);
  }
}

std::optional<pb::SpoolSegment> LookupQueue::take_snapshot() {
  if (!std::exchange(changed_, false)) return std::nullopt;
  pb::SpoolSegment snapshot;
  for (const auto& [sensor, queue] : sensors_) {
    for (const WaitingFrame& waiting : queue.frames)
      waiting.hearing.record(waiting.bytes, snapshot);
  }
  return snapshot;
}

}  // namespace bbox::peer
