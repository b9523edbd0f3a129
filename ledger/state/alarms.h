// Alarms are part of validation, not a peer's opinion. When a signed and endorsed transaction puts
// evidence of forgery on the ledger, every peer derives the same alarm from it. So no alarm can be
// raised without evidence that verifies, and none can be held back.
#pragma once

#include <optional>
#include <string_view>

#include "core/proto/outcome.pb.h"
#include "ledger/blocks/block.h"
#include "ledger/state/sensor.h"

namespace bbox::ledger {

// For each sensor and kind: this many at once, and then one for so many blocks. Under the first
// rules it is one a minute, by the blocks' times.
constexpr int kAlarmBurst = 16;
constexpr uint64_t kBlocksPerAlarm = 32;

// The alarm, or nothing if the sensor has had too many of that kind; the next one then counts it.
std::optional<pb::Alarm> raise_alarm(pb::Alarm::Kind kind, Sensor& sensor, uint32_t index,
                                     const Header& block);

// "conflict" or "forged"
std::string_view name_of(pb::Alarm::Kind kind);

}  // namespace bbox::ledger
