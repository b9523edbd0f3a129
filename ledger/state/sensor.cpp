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
  if (const auto check = TagCheck::from(enrolment.tag_check()))
    sensor.seals.edit().tag_check = *check;
  sensor.newest = {0, sensor.public_key};
  return sensor;
}

std::optional<Sensor> Sensor::decode(const pb::SensorRecord& record,
                                     const pb::SensorProgress& progress) {
  if (!check_enrolment(record.enrolment()) || progress.newest_key().size() != ChainKey::kSize)
    return std::nullopt;
  Sensor sensor = from(record.enrolment());
  sensor.group = SharedName(record.group());
  sensor.enrolled_in = {record.enrolled_in()};
  sensor.offset = record.offset();
  sensor.revoked = record.revoked();
  Rare rare{{},
            record.transfers(),
            SensorId::from(record.previous()),
            BoxKey::from(record.reader_key()).value_or(BoxKey()),
            rate_from(progress.conflict_alarms()),
            rate_from(progress.forgery_alarms())};
  for (const auto& handover : record.handovers()) {
    rare.handovers.push_back({handover.from(), handover.below(),
                              Digest::from(handover.transaction()).value_or(Digest())});
  }
  if (rare != Rare()) sensor.rare.edit() = std::move(rare);
  sensor.newest = {progress.newest_index(), ChainKey::read(progress.newest_key())};
  sensor.floor = progress.floor();
  sensor.next_floor = progress.next_floor();
  sensor.readings = progress.readings();
  sensor.first_index = progress.first_index();
  sensor.first_heard = from_unix_ms(progress.first_heard_ms());
  sensor.last_heard = from_unix_ms(progress.last_heard_ms());
  for (const Bytes& version : progress.unchecked()) {
    if (version.size() < sensor::kSealSize) return std::nullopt;
    sensor.seals.edit().unchecked.push_back(version);
  }
  return sensor;
}

void Sensor::encode(pb::SensorRecord& fields) const {
  *fields.mutable_enrolment() = enrolment_of(name, public_key, length, flags, lowest_index);
  if (keyed()) fields.mutable_enrolment()->set_tag_check(seals->tag_check.copy());
  fields.set_group(group.text());
  if (encrypted()) fields.set_reader_key(rare->reader_key.copy());
  fields.set_enrolled_in(enrolled_in.value);
  if (const auto& previous = rare->previous) fields.set_previous(previous->copy());
  fields.set_offset(offset);
  fields.set_revoked(revoked);
  fields.set_transfers(rare->transfers);
  for (const Handover& handover : rare->handovers) {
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
  fields.mutable_unchecked()->Assign(seals->unchecked.begin(), seals->unchecked.end());
  if (rare->conflict_alarms != AlarmRate())
    put_rate(rare->conflict_alarms, *fields.mutable_conflict_alarms());
  if (rare->forgery_alarms != AlarmRate())
    put_rate(rare->forgery_alarms, *fields.mutable_forgery_alarms());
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
