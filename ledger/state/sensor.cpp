#include "ledger/state/sensor.h"

#include "core/proto/store.pb.h"
#include "ledger/blocks/enrolment.h"

namespace bbox::ledger {

namespace {

Sensor::AlarmRate rate_from(const pb::SensorProgress::AlarmRate& fields) {
  return {from_unix_ms(fields.paid_until_ms()), fields.suppressed(), fields.paid_until_height()};
}

void put_rate(const Sensor::AlarmRate& rate, pb::SensorProgress::AlarmRate& fields) {
  fields.set_paid_until_ms(unix_ms(rate.paid_until));
  fields.set_suppressed(rate.suppressed);
  fields.set_paid_until_height(rate.paid_until_height);
}

}  // namespace

Sensor Sensor::from(const pb::Enrolment& enrolment) {
  Sensor sensor;
  sensor.name = enrolment.name();
  sensor.public_key = ChainKey::read(enrolment.public_key());
  sensor.length = enrolment.length();
  sensor.lowest_index = std::max(enrolment.first_index(), 1U);
  sensor.flags = static_cast<uint8_t>(enrolment.flags());
  sensor.tag_check = TagCheck::from(enrolment.tag_check()).value_or(TagCheck());
  sensor.newest = {0, sensor.public_key};
  return sensor;
}

std::optional<Sensor> Sensor::decode(const pb::SensorRecord& record,
                                     const pb::SensorProgress& progress) {
  if (!check_enrolment(record.enrolment()) || progress.newest_key().size() != ChainKey::kSize)
    return std::nullopt;
  Sensor sensor = from(record.enrolment());
  sensor.group = record.group();
  sensor.reader_key = BoxKey::from(record.reader_key()).value_or(BoxKey());
  sensor.enrolled_in = {record.enrolled_in()};
  sensor.previous = SensorId::from(record.previous());
  sensor.offset = record.offset();
  sensor.revoked = record.revoked();
  sensor.transfers = record.transfers();
  for (const auto& handover : record.handovers()) {
    sensor.handovers.push_back({handover.from(), handover.below(),
                                Digest::from(handover.transaction()).value_or(Digest())});
  }
  sensor.newest = {progress.newest_index(), ChainKey::read(progress.newest_key())};
  sensor.floor = progress.floor();
  sensor.next_floor = progress.next_floor();
  sensor.readings = progress.readings();
  sensor.first_index = progress.first_index();
  sensor.first_heard = from_unix_ms(progress.first_heard_ms());
  sensor.last_heard = from_unix_ms(progress.last_heard_ms());
  for (const Bytes& version : progress.unchecked()) {
    if (version.size() < sensor::kSealSize) return std::nullopt;
    sensor.unchecked.push_back(version);
  }
  sensor.conflict_alarms = rate_from(progress.conflict_alarms());
  sensor.forgery_alarms = rate_from(progress.forgery_alarms());
  return sensor;
}

void Sensor::encode(pb::SensorRecord& fields) const {
  *fields.mutable_enrolment() = enrolment_of(name, public_key, length, flags, lowest_index);
  if (keyed()) fields.mutable_enrolment()->set_tag_check(tag_check.copy());
  fields.set_group(group);
  if (encrypted()) fields.set_reader_key(reader_key.copy());
  fields.set_enrolled_in(enrolled_in.value);
  if (previous) fields.set_previous(previous->copy());
  fields.set_offset(offset);
  fields.set_revoked(revoked);
  fields.set_transfers(transfers);
  for (const Handover& handover : handovers) {
    pb::SensorRecord::Handover& entry = *fields.add_handovers();
    entry.set_from(handover.from);
    entry.set_below(handover.below);
    entry.set_transaction(handover.transaction.copy());
  }
}

void Sensor::encode(pb::SensorProgress& fields) const {
  fields.set_newest_index(newest.index);
  fields.mutable_newest_key()->assign(newest.key.view());
  fields.set_floor(floor);
  fields.set_next_floor(next_floor);
  fields.set_readings(readings);
  fields.set_first_index(first_index);
  fields.set_first_heard_ms(unix_ms(first_heard));
  fields.set_last_heard_ms(unix_ms(last_heard));
  fields.mutable_unchecked()->Assign(unchecked.begin(), unchecked.end());
  if (conflict_alarms != AlarmRate()) put_rate(conflict_alarms, *fields.mutable_conflict_alarms());
  if (forgery_alarms != AlarmRate()) put_rate(forgery_alarms, *fields.mutable_forgery_alarms());
}

std::optional<Timestamp> Sensor::expected_end() const {
  if (revoked || readings < 2 || newest.index <= first_index || last_heard <= first_heard)
    return std::nullopt;
  const double ms_per_key =
      static_cast<double>((last_heard - first_heard).count()) / (newest.index - first_index);
  const double end =
      std::min(static_cast<double>(unix_ms(last_heard)) + ms_per_key * keys_left(), 1e18);
  return is_recordable(static_cast<int64_t>(end))
             ? std::optional(from_unix_ms(static_cast<int64_t>(end)))
             : std::nullopt;
}

}  // namespace bbox::ledger
