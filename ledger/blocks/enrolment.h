// A group admin's statement that a chain is a sensor's.
#pragma once

#include <span>

#include "core/proto/ledger.pb.h"
#include "core/result.h"
#include "core/types.h"

namespace bbox::ledger {

uint8_t flags_of(bool sealed, bool encrypted);
pb::Enrolment enrolment_of(const std::string& name, const ChainKey& public_key, uint32_t length,
                           uint8_t flags, uint32_t first_index = 1);
pb::Payload enrolment_change(const std::string& group, std::span<const pb::Enrolment> sensors);

Result<void> check_sensor_name(std::string_view name);
// What can be checked without the registry.
Result<void> check_enrolment(const pb::Enrolment& enrolment);

}  // namespace bbox::ledger
