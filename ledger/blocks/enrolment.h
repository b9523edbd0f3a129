// A group admin's statement that a chain is a sensor's.
#pragma once

#include <span>

#include "core/proto/ledger.pb.h"
#include "core/result.h"
#include "ledger/blocks/grant.h"

namespace bbox::ledger {

uint8_t flags_of(bool sealed, bool encrypted, bool keyed = false);
pb::Enrolment enrolment_of(const std::string& name, const ChainKey& public_key, uint32_t length,
                           uint8_t flags, uint32_t first_index = 1);
pb::Payload enrolment_change(const std::string& group, std::span<const pb::Enrolment> sensors);
// Makes the enrolment, which must have its public key, that of a keyed sensor.
GrantedKey set_tag_key(const TagKey& key, pb::Enrolment& enrolment);
bool is_keyed(const pb::Enrolment& enrolment);

// Sensors that are enrolled in one change, and the tag keys of those that are keyed.
struct Enrolments {
  std::vector<pb::Enrolment> sensors;
  std::vector<GrantedKey> tag_keys;

  void add(pb::Enrolment enrolment, const std::optional<TagKey>& tag_key) {
    if (tag_key) tag_keys.push_back(set_tag_key(*tag_key, enrolment));
    sensors.push_back(std::move(enrolment));
  }
};

Result<void> check_sensor_name(std::string_view name);
// What can be checked without the registry.
Result<void> check_enrolment(const pb::Enrolment& enrolment);

}  // namespace bbox::ledger
