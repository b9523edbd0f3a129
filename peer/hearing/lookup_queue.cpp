#include "peer/hearing/lookup_queue.h"

namespace bbox::peer {

bool LookupQueue::add(WaitingFrame waiting) {
  const auto sensor = sensors_.try_emplace(waiting.frame().sensor()).first;
  sensor->second.push_back(std::move(waiting));
  resized(sensor, sensor->second.size() - 1);
  if (size_ <= kMaxFrames) return true;
  const auto largest = sensors_.find(loads_.rbegin()->second);
  largest->second.pop_back();
  resized(largest, largest->second.size() + 1);
  return false;
}

std::optional<WaitingFrame> LookupQueue::take(Instant now) {
  if (size_ == 0 || !budget_.open(now)) return std::nullopt;
  auto sensor = sensors_.upper_bound(last_turn_);
  if (sensor == sensors_.end()) sensor = sensors_.begin();
  last_turn_ = sensor->first;
  WaitingFrame waiting = std::move(sensor->second.front());
  sensor->second.pop_front();
  resized(sensor, sensor->second.size() + 1);
  return waiting;
}

void LookupQueue::resized(Sensors::iterator sensor, size_t before) {
  const size_t load = sensor->second.size();
  size_ = size_ + load - before;
  changed_ = true;
  loads_.erase({before, sensor->first});
  if (load > 0) {
    loads_.emplace(load, sensor->first);
  } else {
    sensors_.erase(sensor);
  }
}

std::optional<pb::SpoolSegment> LookupQueue::take_snapshot() {
  if (!std::exchange(changed_, false)) return std::nullopt;
  pb::SpoolSegment snapshot;
  for (const auto& [sensor, frames] : sensors_) {
    for (const WaitingFrame& waiting : frames) waiting.hearing.record(waiting.bytes, snapshot);
  }
  return snapshot;
}

}  // namespace bbox::peer
