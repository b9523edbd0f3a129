#include "ledger/blocks/enrolment.h"

#include "core/strings.h"
#include "sensor/frame_layout.h"

namespace bbox::ledger {

uint8_t flags_of(bool sealed, bool encrypted, bool keyed) {
  return static_cast<uint8_t>((keyed ? sensor::kKeyed : 0) | (sealed ? sensor::kSealed : 0) |
                              (encrypted ? sensor::kEncrypted : 0));
}

pb::Enrolment enrolment_of(const std::string& name, const ChainKey& public_key, uint32_t length,
                           uint8_t flags, uint32_t first_index) {
  pb::Enrolment enrolment;
  enrolment.set_name(name);
  enrolment.set_public_key(public_key.copy());
  enrolment.set_length(length);
  enrolment.set_flags(flags);
  if (first_index > 1) enrolment.set_first_index(first_index);
  return enrolment;
}

pb::Payload enrolment_change(const std::string& group, std::span<const pb::Enrolment> sensors) {
  pb::Payload payload;
  payload.mutable_sensors()->set_group(group);
  payload.mutable_sensors()->mutable_enrol()->mutable_sensors()->Assign(sensors.begin(),
                                                                        sensors.end());
  return payload;
}

GrantedKey set_tag_key(const TagKey& key, pb::Enrolment& enrolment) {
  const SensorId id = SensorId::read(enrolment.public_key());
  enrolment.set_flags(enrolment.flags() | sensor::kKeyed);
  enrolment.set_tag_check(tag_check_of(id, key).copy());
  return {id, key};
}

bool is_keyed(const pb::Enrolment& enrolment) {
  return sensor::is_keyed(static_cast<uint8_t>(enrolment.flags()));
}

Result<void> check_sensor_name(std::string_view name) {
  constexpr size_t kMaxSize = 128;
  if (name.empty() || name.size() > kMaxSize || printable(name) != name ||
      name.find('/') != std::string_view::npos || name.front() == ' ' || name.back() == ' ' ||
      name == "." || name == "..") {
    return fail(
        "\"{}\" cannot name a sensor: use 1 to {} bytes of text with no slash, no control "
        "character and no space at either end",
        printable(name.substr(0, 2 * kMaxSize)), kMaxSize);
  }
  return {};
}

Result<void> check_enrolment(const pb::Enrolment& enrolment) {
  BBOX_TRY(check_sensor_name(enrolment.name()));
  if (enrolment.public_key().size() != ChainKey::kSize) {
    return fail("the public key of {} is not {} bytes", enrolment.name(), ChainKey::kSize);
  }
  // Under the first rules no enrolment has a check, and the flags of a keyed one are unknown.
  if (!sensor::are_known_flags(enrolment.flags()) ||
      enrolment.tag_check().size() != (is_keyed(enrolment) ? TagCheck::kSize : 0))
    return fail("{} has unknown flags", enrolment.name());
  const uint32_t shortest = (enrolment.flags() & sensor::kSealed) != 0 ? 2 : 1;
  if (enrolment.length() < shortest) {
    return fail("the chain of {} could sign nothing; its length must be at least {}",
                enrolment.name(), shortest);
  }
  const uint32_t last =
      sensor::last_index(static_cast<uint8_t>(enrolment.flags()), enrolment.length());
  if (enrolment.first_index() > last) {
    return fail("the first index of {} is {}, and its chain ends at index {}", enrolment.name(),
                enrolment.first_index(), last);
  }
  return {};
}

}  // namespace bbox::ledger
