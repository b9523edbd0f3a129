#include "ledger/audit/status_counter.h"

namespace bbox::ledger {
namespace {

Status presumed_status(const Sensor& sensor, const Version& version) {
  return status_alone(version, sensor.sealed() ? Seal::matches : Seal::unchecked);
}

uint64_t& count_for(Status status, StatusCounts& counts) {
  return counts.at(static_cast<size_t>(status));
}

}  // namespace

void StatusCounter::recorded(const Sensor& sensor, const Version& version) {
  if (version.index() <= start_.newest_of(sensor)) return;
  const Status status = presumed_status(sensor, version);
  ++count_for(status, plain_);
  if (status != Status::confirmed || version.index() != sensor.newest.index) return;
  unchecked_.resize(std::max<size_t>(unchecked_.size(), sensor.number + 1));
  unchecked_[sensor.number] = version.index();
}

Result<void> StatusCounter::revised(const Sensor& sensor, uint32_t index) {
  if (index <= start_.newest_of(sensor)) return {};
  auto known = revised_[{sensor.number, bucket_of(index)}][index % kBucketSize];
  if (known) return {};
  known = true;
  const std::vector<Version> versions = BBOX_TRY(state_.history().versions(sensor, index, index));
  --count_for(presumed_status(sensor, versions.front()), plain_);
  if (sensor.number < unchecked_.size() && unchecked_[sensor.number] == index)
    unchecked_[sensor.number] = 0;
  return {};
}

Result<StatusCounts> StatusCounter::totals() const {
  StatusCounts counts = plain_;
  for (size_t number = 0; number < unchecked_.size(); ++number) {
    if (unchecked_[number] == 0 || unchecked_[number] != state_.registry().at(number).newest.index)
      continue;
    --count_for(Status::confirmed, counts);
    ++count_for(Status::recorded, counts);
  }
  for (const auto& [place, indexes] : revised_) {
    const Sensor& sensor = state_.registry().at(place.first);
    const uint32_t first = place.second * kBucketSize;
    std::vector<Version> versions =
        BBOX_TRY(state_.history().versions(sensor, first, last_in_bucket(first)));
    for (const Judged& item :
         BBOX_TRY(state_.history().judge(sensor, std::move(versions), sensor.newest.index))) {
      if (indexes[item.version.index() % kBucketSize]) ++count_for(item.status, counts);
    }
  }
  return counts;
}

}  // namespace bbox::ledger
