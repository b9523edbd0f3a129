#include "ledger/registry.h"

#include "core/proto/store.pb.h"
#include "core/text.h"
#include "ledger/keys.h"

namespace bbox::ledger {
namespace {

// Requires an enrolment that check_enrolment accepts.
Sensor sensor_from(const pb::Enrolment& enrolment, const std::string& group, Height height) {
  Sensor sensor;
  sensor.name = enrolment.name();
  sensor.group = group;
  sensor.public_key = ChainKey::read(enrolment.public_key());
  sensor.length = enrolment.length();
  sensor.flags = static_cast<uint8_t>(enrolment.flags());
  sensor.enrolled_in = height;
  sensor.newest = {0, sensor.public_key};
  return sensor;
}

pb::SensorRecord record_of(const Sensor& sensor) {
  pb::SensorRecord record;
  pb::Enrolment& enrolment = *record.mutable_enrolment();
  enrolment.set_name(sensor.name);
  enrolment.set_public_key(sensor.public_key.copy());
  enrolment.set_length(sensor.length);
  enrolment.set_flags(sensor.flags);
  record.set_group(sensor.group);
  record.set_enrolled_in(sensor.enrolled_in.value);
  record.set_newest_index(sensor.newest.index);
  record.set_newest_key(sensor.newest.key.copy());
  record.set_readings(sensor.readings);
  record.set_last_heard_ms(unix_ms(sensor.last_heard));
  return record;
}

std::optional<Sensor> sensor_from(ByteView bytes) {
  const auto record = decode<pb::SensorRecord>(bytes);
  if (!record || !check_enrolment(record->enrolment()) ||
      record->newest_key().size() != ChainKey::kSize)
    return std::nullopt;
  Sensor sensor = sensor_from(record->enrolment(), record->group(), {record->enrolled_in()});
  sensor.newest = {record->newest_index(), ChainKey::read(record->newest_key())};
  sensor.readings = record->readings();
  sensor.last_heard = from_unix_ms(record->last_heard_ms());
  return sensor;
}

// The name and the group, which is empty if there is none.
std::pair<std::string, std::string> split_name(std::string_view full_name) {
  const size_t slash = full_name.find('/');
  if (slash == std::string_view::npos) return {std::string(full_name), ""};
  return {std::string(full_name.substr(slash + 1)), std::string(full_name.substr(0, slash))};
}

}  // namespace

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
  if ((enrolment.flags() & ~uint32_t{sensor::kKnownFlags}) != 0)
    return fail("{} has unknown flags", enrolment.name());
  const uint32_t shortest = (enrolment.flags() & sensor::kSealed) != 0 ? 2 : 1;
  if (enrolment.length() < shortest) {
    return fail("the chain of {} could sign nothing; its length must be at least {}",
                enrolment.name(), shortest);
  }
  return {};
}

Result<Registry> Registry::load(const Store& store) {
  Registry registry;
  BBOX_TRY(store.scan(keys::sensors(), "", [&](ByteView key, ByteView value) -> Result<bool> {
    auto sensor = sensor_from(value);
    if (!sensor) return fail("the stored record of sensor {} is damaged", to_hex(key.substr(1)));
    registry.insert(std::move(*sensor));
    return true;
  }));
  return registry;
}

const Sensor* Registry::find(const SensorId& id) const {
  const auto found = sensors_.find(id);
  return found == sensors_.end() ? nullptr : &found->second;
}

Result<const Sensor*> Registry::resolve(std::string_view name) const {
  const Name wanted = split_name(name);
  std::vector<const Sensor*> matches;
  for (auto at = names_.lower_bound(wanted); at != names_.end() && at->first.first == wanted.first;
       ++at) {
    if (wanted.second.empty() || at->first == wanted) matches.push_back(find(at->second));
  }
  if (matches.empty()) return fail(Error::not_found, "there is no sensor \"{}\"", printable(name));
  if (matches.size() > 1) {
    return fail("several groups have a sensor \"{}\"; name one, such as {} or {}", name,
                matches[0]->full_name(), matches[1]->full_name());
  }
  return matches.front();
}

std::vector<const Sensor*> Registry::list(std::string_view after, size_t limit) const {
  std::vector<const Sensor*> page;
  for (auto at = names_.upper_bound(split_name(after)); at != names_.end() && page.size() < limit;
       ++at) {
    page.push_back(find(at->second));
  }
  return page;
}

Result<const Sensor*, pb::Reason> Registry::admit(const SensorId& id, std::string_view group,
                                                  uint8_t flags, uint32_t index) const {
  const Sensor* sensor = find(id);
  if (sensor == nullptr) return pb::UNKNOWN_SENSOR;
  if (sensor->group != group) return pb::WRONG_GROUP;
  if (sensor->flags != flags) return pb::WRONG_FLAGS;
  if (index == 0 || index > sensor->last_index()) return pb::INDEX_OUT_OF_RANGE;
  return sensor;
}

Result<void, Refusal> Registry::apply(const pb::SensorChanges& changes, Height height) {
  std::unordered_set<std::string_view> new_names;
  std::unordered_set<SensorId> new_ids;
  for (const pb::Enrolment& enrolment : changes.enrolments()) {
    const SensorId id = SensorId::read(enrolment.public_key());
    if (names_.contains({enrolment.name(), changes.group()}) ||
        !new_names.insert(enrolment.name()).second) {
      return refuse(pb::ALREADY_ENROLLED, "{} already has a sensor named \"{}\"", changes.group(),
                    enrolment.name());
    }
    if (const Sensor* holder = find(id); holder != nullptr || !new_ids.insert(id).second) {
      return refuse(pb::ALREADY_ENROLLED, "the sensor id {} of \"{}\" is already enrolled{}",
                    id.hex(), enrolment.name(),
                    holder != nullptr ? " as " + holder->full_name() : "");
    }
  }
  for (const pb::Enrolment& enrolment : changes.enrolments())
    insert(sensor_from(enrolment, changes.group(), height));
  changed_.merge(new_ids);
  return {};
}

Sensor& Registry::update(const SensorId& id) {
  changed_.insert(id);
  return sensors_.at(id);
}

void Registry::save(Batch& batch) {
  for (const SensorId& id : changed_)
    batch.put(keys::sensor(id), record_of(sensors_.at(id)).SerializeAsString());
  changed_.clear();
}

void Registry::insert(Sensor sensor) {
  const SensorId id = sensor.id();
  names_.emplace(Name(sensor.name, sensor.group), id);
  sensors_.emplace(id, std::move(sensor));
}

}  // namespace bbox::ledger
