#include "ledger/state/registry.h"

#include <algorithm>
#include <ranges>
#include <unordered_set>

#include "core/proto/store.pb.h"
#include "core/strings.h"
#include "ledger/blocks/enrolment.h"
#include "ledger/store/keys.h"

namespace bbox::ledger {
namespace {

constexpr size_t kHandoversKept = 4;

// The name and the group, which is empty if there is none.
std::pair<std::string_view, std::string_view> split_name(std::string_view full_name) {
  const size_t slash = full_name.find('/');
  if (slash == std::string_view::npos) return {full_name, ""};
  return {full_name.substr(slash + 1), full_name.substr(0, slash)};
}

template <class Shard>
Shard& fill_shard(const Slab<Sensor>& sensors, uint32_t shard, Shard& scratch) {
  scratch.Clear();
  const size_t end = std::min<size_t>(sensors.size(), (shard + 1) * kShardSize);
  for (size_t number = shard * kShardSize; number < end; ++number)
    sensors[number].encode(*scratch.add_sensors());
  return scratch;
}

}  // namespace

Result<Registry> Registry::load(const Store& store) {
  Registry registry;
  BBOX_TRY(store.scan(keys::sensors(), "", [&](ByteView key, ByteView value) -> Result<bool> {
    BBOX_TRY(registry.load_shard(store, key, value));
    return true;
  }));
  return registry;
}

Result<void> Registry::load_shard(const Store& store, ByteView key, ByteView value) {
  const auto shard = static_cast<uint32_t>(sensors_.size() / kShardSize);
  const auto damaged = [&] {
    return fail("the stored sensors under key {} are damaged", to_hex(key));
  };
  const auto records = decode<pb::ShardRecords>(value);
  const auto progress = BBOX_TRY(store.get_message<pb::ShardProgress>(keys::progress(shard)));
  if (key != keys::sensors(shard).bytes || !records || !progress ||
      records->sensors_size() != progress->sensors_size() ||
      std::cmp_greater(records->sensors_size(), kShardSize))
    return damaged();
  for (int i = 0; i < records->sensors_size(); ++i) {
    auto sensor = Sensor::decode(records->sensors(i), progress->sensors(i));
    const uint32_t place = records->sensors(i).description();
    if (!sensor || find(sensor->id()) != nullptr ||
        std::cmp_greater(place, records->descriptions_size()))
      return damaged();
    insert(*std::move(sensor),
           place == 0 ? ByteView() : records->descriptions(static_cast<int>(place) - 1));
  }
  advanced_ = amended_ = {};
  return {};
}

Result<const Sensor*> Registry::resolve(std::string_view name) const {
  const Name wanted = split_name(name);
  std::vector<const Sensor*> matches;
  for (auto at = names_.lower_bound(wanted); at != names_.end() && (*at)->name == wanted.first;
       ++at) {
    if (wanted.second.empty() || (*at)->group == wanted.second) matches.push_back(*at);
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
    page.push_back(*at);
  }
  return page;
}

Result<const Sensor*, pb::Reason> Registry::admit(const SensorId& id, std::string_view group,
                                                  uint8_t flags, uint32_t index) const {
  const Sensor* sensor = find(id);
  if (sensor == nullptr) return pb::UNKNOWN_SENSOR;
  if (sensor->revoked) return pb::REVOKED;
  const auto left_over = [&](const Sensor::Handover& handover) {
    return handover.from == group && index < handover.below;
  };
  if (sensor->group != group && std::ranges::none_of(sensor->rare->handovers, left_over))
    return pb::WRONG_GROUP;
  if (sensor->flags != flags) return pb::WRONG_FLAGS;
  if (index == 0 || index > sensor->last_index()) return pb::INDEX_OUT_OF_RANGE;
  if (index <= sensor->floor) return pb::BELOW_FLOOR;
  return sensor;
}

std::vector<const Sensor*> Registry::chains_of(const Sensor& newest) const {
  std::vector<const Sensor*> chains{&newest};
  while (const Sensor* earlier = find_earlier(*chains.back())) chains.push_back(earlier);
  std::ranges::reverse(chains);
  return chains;
}

const Sensor* Registry::find_earlier(const Sensor& chain) const {
  const std::optional<SensorId>& previous = chain.rare->previous;
  const Sensor* earlier = previous ? find(*previous) : nullptr;
  return earlier != nullptr && earlier->offset < chain.offset ? earlier : nullptr;
}

Result<void, Refusal> Registry::apply(const Transaction& transaction, const msp::Config& config,
                                      Height height) {
  const pb::SensorChanges& changes = transaction.payload().sensors();
  const msp::Group& group = *config.group(changes.group());
  if (only_shares_keys(changes)) return {};
  if (only_describes(changes)) return describe(changes);
  if (changes.has_enrol()) {
    BBOX_TRY(check_arrivals(changes, nullptr, group));
    return enrol(changes, group, height);
  }

  // A change names the sensor's newest chain, so it cannot be replayed after a renewal.
  const Sensor* sensor = find(SensorId::read(changes.sensor()));
  if (sensor == nullptr || sensor->name != changes.name()) {
    return refuse(pb::UNKNOWN_SENSOR, "there is no sensor \"{}\" with id {}", changes.name(),
                  to_hex(changes.sensor()));
  }
  if (sensor->group != group.name)
    return refuse(pb::WRONG_GROUP, "{} is not a sensor of {}", sensor->full_name(), group.name);
  if (!is_newest(*sensor) || changes.transfers() != sensor->rare->transfers) {
    return refuse(pb::STALE, "{} has been renewed or transferred since this change was made",
                  sensor->full_name());
  }
  BBOX_TRY(check_arrivals(changes, sensor, *config.group(grantee_of(changes))));
  if (changes.has_renew()) {
    BBOX_TRY(renew(*sensor, changes.renew(), group, height));
    if (changes.closes_earlier_chains()) revoke(*sensor);
    return {};
  }
  if (sensor->revoked) return refuse(pb::REVOKED, "{} is revoked", sensor->full_name());
  if (changes.has_transfer()) return transfer(*sensor, changes.transfer().to(), transaction.id());
  revoke(*sensor);
  return {};
}

void Registry::revoke(const Sensor& last) {
  for (const Sensor* chain : chains_of(last)) amend(*chain).revoked = true;
}

// The group must be willing to take the chains that the change brings it, and be given their keys.
Result<void, Refusal> Registry::check_arrivals(const pb::SensorChanges& changes,
                                               const Sensor* sensor,
                                               const msp::Group& group) const {
  std::vector<SensorId> keyed;
  const std::string* unkeyed = nullptr;
  for (const pb::Enrolment& enrolment : changes.enrol().sensors()) {
    if (is_keyed(enrolment)) keyed.push_back(SensorId::read(enrolment.public_key()));
    if (!is_keyed(enrolment)) unkeyed = &enrolment.name();
  }
  if (changes.has_renew()) {
    if (is_keyed(changes.renew())) keyed.push_back(SensorId::read(changes.renew().public_key()));
    if (keyed.empty() && sensor->keyed()) unkeyed = &sensor->name;
  } else if (changes.has_transfer()) {
    for (const Sensor* chain : chains_of(*sensor)) {
      if (chain->keyed() && !chain->revoked) keyed.push_back(chain->id());
    }
    if (!sensor->keyed()) unkeyed = &sensor->name;
  }
  if (group.keyed_only && unkeyed != nullptr) {
    return refuse(pb::NOT_KEYED, "{} takes only keyed sensors, and \"{}\" would have no tag key",
                  group.name, *unkeyed);
  }
  const auto grant = Grant::parse(changes.grant());
  if (!grant || !std::ranges::equal(keyed, std::views::iota(size_t{0}, grant->size()), {}, {},
                                    [&](size_t position) { return grant->sensor(position); }))
    return refuse(pb::MALFORMED, "the tag keys in the change are not those of its keyed chains");
  return {};
}

Result<Sensor, Refusal> Registry::new_chain(const pb::Enrolment& enrolment, const msp::Group& group,
                                            Height height) const {
  Sensor sensor = Sensor::from(enrolment);
  sensor.group = SharedName(group.name);
  sensor.enrolled_in = height;
  if (const Sensor* holder = find(sensor.id())) {
    return refuse(pb::ALREADY_ENROLLED, "the sensor id {} of \"{}\" is already enrolled as {}",
                  sensor.id().hex(), sensor.name, holder->full_name());
  }
  if (sensor.encrypted()) {
    if (!group.reader_key)
      return refuse(pb::NO_GROUP_KEY, "{} has no group key to encrypt with", group.name);
    sensor.rare.edit().reader_key = *group.reader_key;
  }
  return sensor;
}

Result<void, Refusal> Registry::enrol(const pb::SensorChanges& changes, const msp::Group& group,
                                      Height height) {
  std::unordered_set<std::string_view> new_names;
  std::unordered_set<SensorId> new_ids;
  std::vector<Sensor> sensors;
  for (const pb::Enrolment& enrolment : changes.enrol().sensors()) {
    if (names_.contains(Name(enrolment.name(), group.name)) ||
        !new_names.insert(enrolment.name()).second) {
      return refuse(pb::ALREADY_ENROLLED, "{} already has a sensor named \"{}\"", group.name,
                    enrolment.name());
    }
    sensors.push_back(BBOX_TRY(new_chain(enrolment, group, height)));
    if (!new_ids.insert(sensors.back().id()).second)
      return refuse(pb::ALREADY_ENROLLED, "\"{}\" has the id of another sensor", enrolment.name());
  }
  for (Sensor& sensor : sensors) insert(std::move(sensor), changes.description());
  return {};
}

Result<void, Refusal> Registry::describe(const pb::SensorChanges& changes) {
  std::vector<const Sensor*> sensors;
  for (ByteView ids = changes.described(); !ids.empty(); ids.remove_prefix(SensorId::kSize)) {
    const Sensor* sensor = find(SensorId::read(ids));
    if (sensor == nullptr)
      return refuse(pb::UNKNOWN_SENSOR, "there is no sensor with id {}", SensorId::read(ids).hex());
    if (sensor->group != changes.group())
      return refuse(pb::WRONG_GROUP, "{} is not a sensor of {}", sensor->full_name(),
                    changes.group());
    sensors.push_back(&newest_of(*sensor));
  }
  for (const Sensor* sensor : sensors)
    descriptions_.set(amend(*sensor).number, changes.description());
  return {};
}

// Unless it is closed, the old chain stays as it is, so that its last readings still commit.
Result<void, Refusal> Registry::renew(const Sensor& old, const pb::Enrolment& enrolment,
                                      const msp::Group& group, Height height) {
  if (enrolment.name() != old.name)
    return refuse(pb::MALFORMED, "a renewal keeps the sensor's name");
  Sensor sensor = BBOX_TRY(new_chain(enrolment, group, height));
  sensor.rare.edit().previous = old.id();
  sensor.offset = old.offset + old.length;
  sensor.rare.edit().transfers = old.rare->transfers;
  insert(std::move(sensor), description_of(old));
  return {};
}

Result<void, Refusal> Registry::transfer(const Sensor& sensor, const std::string& to,
                                         const Digest& transaction) {
  if (names_.contains(Name(sensor.name, to))) {
    return refuse(pb::ALREADY_ENROLLED, "{} already has a sensor named \"{}\"", to, sensor.name);
  }
  names_.erase(&sensor);
  for (const Sensor* chain : chains_of(sensor)) {
    Sensor& moved = amend(*chain);
    Sensor::Rare& rare = moved.rare.edit();
    if (rare.handovers.size() == kHandoversKept) rare.handovers.erase(rare.handovers.begin());
    rare.handovers.push_back({moved.group.text(), UINT32_MAX, transaction});
    moved.group = SharedName(to);
    ++rare.transfers;
  }
  names_.insert(&sensor);
  return {};
}

Bytes Registry::encode_records(uint32_t shard) const {
  pb::ShardRecords records;
  uint32_t number = shard * kShardSize;
  for (pb::SensorRecord& record : *fill_shard(sensors_, shard, records).mutable_sensors()) {
    const ByteView description = descriptions_.of(number++);
    if (description.empty()) continue;
    const auto& listed = records.descriptions();
    const auto place = std::ranges::find(listed, description) - listed.begin();
    if (place == listed.size()) records.add_descriptions(Bytes(description));
    record.set_description(static_cast<uint32_t>(place) + 1);
  }
  return records.SerializeAsString();
}

void Registry::save(Batch& batch) {
  for (const uint32_t shard : amended_.take())
    batch.put(keys::sensors(shard), encode_records(shard));
  pb::ShardProgress progress;
  for (const uint32_t shard : advanced_.take())
    batch.put(keys::progress(shard), fill_shard(sensors_, shard, progress).SerializeAsString());
}

void Registry::raise_floors() {
  for (size_t number = 0; number < chains(); ++number) {
    Sensor& sensor = advance(sensors_[number]);
    sensor.floor = std::exchange(sensor.next_floor, sensor.newest.index);
  }
}

void Registry::save_snapshot(Height height, Batch& batch) const {
  pb::ShardProgress progress;
  for (uint32_t shard = 0; shard * kShardSize < chains(); ++shard) {
    batch.put(keys::snapshot(height, keys::sensors(shard).bytes), encode_records(shard));
    batch.put(keys::snapshot(height, keys::progress(shard).bytes),
              fill_shard(sensors_, shard, progress).SerializeAsString());
  }
}

// A later chain of a name is its newest.
void Registry::insert(Sensor sensor, ByteView description) {
  sensor.number = static_cast<uint32_t>(sensors_.size());
  const Sensor& added = sensors_.emplace_back(std::move(sensor));
  descriptions_.set(added.number, description);
  numbers_.set(key_of(added.id()), added.number);
  if (const auto [named, fresh] = names_.insert(&added); !fresh)
    names_.insert(names_.erase(named), &added);
  advanced_.mark(added.number);
  amended_.mark(added.number);
}

}  // namespace bbox::ledger
