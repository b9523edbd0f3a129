#include "ledger/state/alarms.h"

namespace bbox::ledger {

namespace {

// A token bucket, on whichever scale the rules count in.
template <class Point, class Span>
bool pay(Point& paid_until, Point now, Span cost) {
  if (paid_until > now + (kAlarmBurst - 1) * cost) return false;
  paid_until = std::max(paid_until, now) + cost;
  return true;
}

}  // namespace

std::optional<pb::Alarm> raise_alarm(pb::Alarm::Kind kind, Sensor& sensor, uint32_t index,
                                     const Header& block) {
  Sensor::AlarmRate& rate = kind == pb::Alarm::FORGED ? sensor.rare.edit().forgery_alarms
                                                      : sensor.rare.edit().conflict_alarms;
  const bool paid = block.version == msp::kFirstRules
                        ? pay(rate.paid_until, block.time, Milliseconds(1min))
                        : pay(rate.paid_until_height, block.height.value, kBlocksPerAlarm);
  if (!paid) {
    ++rate.suppressed;
    return std::nullopt;
  }
  pb::Alarm alarm;
  alarm.set_kind(kind);
  alarm.set_sensor(sensor.id().copy());
  alarm.set_index(index);
  alarm.set_time_ms(unix_ms(block.time));
  alarm.set_suppressed(std::exchange(rate.suppressed, 0));
  return alarm;
}

std::string_view name_of(pb::Alarm::Kind kind) {
  return kind == pb::Alarm::FORGED ? "forged" : "conflict";
}

}  // namespace bbox::ledger
