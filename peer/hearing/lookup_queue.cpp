#include "peer/hearing/lookup_queue.h"

namespace bbox::peer {

bool LookupQueue::add(WaitingFrame waiting) {
  if (waiting.frame().keyed() && !keyed_tags_.insert(waiting.frame().short_tag()).second)
    return true;
  const auto sensor = sensors_.try_emplace(waiting.frame().sensor()).first;
  if (waiting.frame().keyed())
    highest_keyed_[sensor->first] =
        std::max(highest_keyed_[sensor->first], waiting.frame().index());
  sensor->second.push_back(std::move(waiting));
  resized(sensor, sensor->second.size() - 1);
  if (size_ <= kMaxFrames) return true;
  const auto largest = sensors_.find(std::get<SensorId>(*loads_.rbegin()));
  keyed_tags_.erase(largest->second.back().frame().short_tag());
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
  keyed_tags_.erase(waiting.frame().short_tag());
  sensor->second.pop_front();
  resized(sensor, sensor->second.size() + 1);
  return waiting;
}

void LookupQueue::resized(Sensors::iterator sensor, size_t before) {
  const size_t load = sensor->second.size();
  size_ = size_ + load - before;
  changed_ = true;
  const bool unkeyed = !highest_keyed_.contains(sensor->first);
  loads_.erase({unkeyed, before, sensor->first});
  if (load > 0) {
    loads_.emplace(unkeyed, load, sensor->first);
  } else {
    highest_keyed_.erase(sensor->first);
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
