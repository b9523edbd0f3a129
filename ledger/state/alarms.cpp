#include "ledger/state/alarms.h"

namespace bbox::ledger {

std::optional<pb::Alarm> raise_alarm(pb::Alarm::Kind kind, Sensor& sensor, uint32_t index,
                                     Timestamp block_time) {
  constexpr Milliseconds kInterval = 1min;
  Sensor::AlarmRate& rate =
      kind == pb::Alarm::FORGED ? sensor.forgery_alarms : sensor.conflict_alarms;
  if (rate.paid_until - block_time > (kAlarmBurst - 1) * kInterval) {
    ++rate.suppressed;
    return std::nullopt;
  }
  rate.paid_until = std::max(rate.paid_until, block_time) + kInterval;
  pb::Alarm alarm;
  alarm.set_kind(kind);
  alarm.set_sensor(sensor.id().copy());
  alarm.set_index(index);
  alarm.set_time_ms(unix_ms(block_time));
  alarm.set_suppressed(std::exchange(rate.suppressed, 0));
  return alarm;
}

std::string_view name_of(pb::Alarm::Kind kind) {
  return kind == pb::Alarm::FORGED ? "forged" : "conflict";
}

}  // namespace bbox::ledger
