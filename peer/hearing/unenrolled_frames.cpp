#include "peer/hearing/unenrolled_frames.h"

#include <algorithm>

namespace bbox::peer {
namespace {

// Of two with one index, the first stays.
void offer(WaitingFrame waiting, std::vector<WaitingFrame>& highest) {
  const uint32_t index = waiting.frame().index();
  const auto place = std::ranges::find_if(
      highest, [&](const WaitingFrame& other) { return other.frame().index() <= index; });
  if (place != highest.end() && place->frame().index() == index) return;
  highest.insert(place, std::move(waiting));
  if (highest.size() > UnenrolledFrames::kHighestKept) highest.pop_back();
}

}  // namespace

UnenrolledFrames::Sensor& UnenrolledFrames::sensor_of(const Frame& frame) {
  const auto [entry, fresh] = by_id_.try_emplace(frame.sensor());
  if (fresh) entry->second = sensors_.insert(sensors_.end(), {frame.sensor(), {}, {}});
  sensors_.splice(sensors_.end(), sensors_, entry->second);
  if (sensors_.size() > kMaxSensors) {
    by_id_.erase(sensors_.front().id);
    sensors_.pop_front();
  }
  return sensors_.back();
}

void UnenrolledFrames::add(const Frame& frame, const Hearing& hearing) {
  if (latest_.size() == kMaxFrames) {
    Highest& older = sensor_of(latest_.front().frame()).of_older;
    offer(std::move(latest_.front()), older);
    latest_.pop_front();
  }
  latest_.push_back({Bytes(frame.bytes()), hearing});
  offer(latest_.back(), sensor_of(frame).of_all);
  changed_ = true;
}

void UnenrolledFrames::recover(const Frame& frame, Stamp received) {
  Sensor& sensor = sensor_of(frame);
  offer({Bytes(frame.bytes()), {received}}, sensor.of_all);
  sensor.of_older = sensor.of_all;
}

std::vector<WaitingFrame> UnenrolledFrames::take(const Filter& chosen) {
  std::vector<WaitingFrame> taken;
  std::erase_if(sensors_, [&](Sensor& sensor) {
    if (!chosen((sensor.of_all.empty() ? sensor.of_older : sensor.of_all).front().frame()))
      return false;
    std::ranges::move(sensor.of_older, std::back_inserter(taken));
    by_id_.erase(sensor.id);
    changed_ = true;
    return true;
  });
  std::erase_if(latest_, [&](const WaitingFrame& waiting) {
    if (!chosen(waiting.frame())) return false;
    taken.push_back(waiting);
    return true;
  });
  return taken;
}

std::optional<pb::SpoolSegment> UnenrolledFrames::take_snapshot(const Filter& wanted) {
  if (!std::exchange(changed_, false)) return std::nullopt;
  pb::SpoolSegment snapshot;
  for (const Sensor& sensor : sensors_) {
    for (const WaitingFrame& waiting : sensor.of_all) {
      if (wanted(waiting.frame())) waiting.hearing.record(waiting.bytes, snapshot);
    }
  }
  return snapshot;
}

}  // namespace bbox::peer
