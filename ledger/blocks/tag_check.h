#pragma once

#include "core/crypto/frame.h"
#include "core/crypto/sha256.h"

namespace bbox::ledger {

// Is on the ledger with the enrolment, so that nobody can pass off another key as the sensor's.
using TagCheck = FixedBytes<16, struct TagCheckTag>;

inline TagCheck tag_check_of(const SensorId& sensor, const TagKey& key) {
  return TagCheck::read(sha256({"bbox/2/tag check", sensor.view(), key.view()}).view());
}

}  // namespace bbox::ledger
