#include "ledger/retention/sweeper.h"

#include "ledger/store/keys.h"

namespace bbox::ledger {

Result<bool> Sweeper::sweep_slice() {
  constexpr size_t kSlice = 2'048;
  // Findings come before milestones, since they tell which of those are spent.
  const std::array kinds{keys::transactions(), keys::findings(), keys::outcomes(),
                         keys::alarms(),       keys::buckets(),  keys::milestones()};
  if (kind_ == 0 && from_.empty()) below_ = chain_.segments()->first_held();
  const Key& prefix = kinds.at(kind_);
  Batch batch;
  GoneBySensor gone;
  size_t seen = 0;
  BBOX_TRY(store_.scan(prefix, std::exchange(from_, {}),
                       [&](ByteView key, ByteView value) -> Result<bool> {
                         if (++seen > kSlice) from_ = key.substr(prefix.bytes.size());
                         if (seen <= kSlice && BBOX_TRY(is_garbage(key, value, gone)))
                           batch.erase({Table::state, Bytes(key)});
                         return seen <= kSlice;
                       }));
  if (prefix.bytes == keys::findings().bytes) {
    for (const auto& [sensor, readings] : gone)
      batch.put(keys::gone_readings(sensor), readings.SerializeAsString());
  }
  if (!batch.changes.empty()) BBOX_TRY(store_.write(std::move(batch)));
  if (!from_.empty() || (++kind_ < kinds.size() && ledger_ != nullptr)) return false;
  kind_ = 0;
  BBOX_TRY(chain_.segments()->note_swept(store_, below_));
  return true;
}

Result<bool> Sweeper::is_garbage(ByteView key, ByteView value, GoneBySensor& gone) const {
  const ByteView place = key.substr(1);
  if (key.starts_with(keys::transactions().bytes))
    return is_gone({decode<pb::TransactionPlace>(value).value_or(pb::TransactionPlace()).height()});
  if (key.starts_with(keys::findings().bytes)) {
    const FindingsEntry entry = BBOX_TRY(FindingsEntry::parse(key, value));
    if (entry.last < below_) entry.add_to(*BBOX_TRY(gone_of(entry.sensor, gone)));
    return entry.last < below_;
  }
  if (key.starts_with(keys::buckets().bytes)) {
    return value.size() == PageLink::kSize &&
           PageLink::read(value).page < ledger_->history().recent().first_page();
  }
  if (key.starts_with(keys::milestones().bytes)) return is_spent_milestone(place, gone);
  if (place.size() != sizeof(uint64_t)) return damaged_record(key);
  return is_gone({read_big_endian<uint64_t>(place)});
}

Result<bool> Sweeper::is_spent_milestone(ByteView place, GoneBySensor& gone) const {
  if (place.size() != SensorId::kSize + sizeof(uint32_t)) return false;
  const Sensor* sensor = ledger_->registry().find(SensorId::read(place));
  const auto index = read_big_endian<uint32_t>(place.substr(SensorId::kSize));
  if (sensor == nullptr || index >= sensor->floor) return false;
  return index < BBOX_TRY(gone_of(sensor->number, gone))->highest();
}

Result<bool> Sweeper::is_gone(Height height) const {
  if (height >= below_) return false;
  return !BBOX_TRY(store_.get(keys::kept_block(height))).has_value();
}

Result<pb::GoneReadings*> Sweeper::gone_of(uint32_t sensor, GoneBySensor& gone) const {
  const auto [known, fresh] = gone.try_emplace(sensor);
  if (fresh) {
    known->second = BBOX_TRY(store_.get_message<pb::GoneReadings>(keys::gone_readings(sensor)))
                        .value_or(pb::GoneReadings());
  }
  return &known->second;
}

}  // namespace bbox::ledger
