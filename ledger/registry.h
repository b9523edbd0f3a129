// The enrolled sensors, and how far each one's chain has come on the ledger.
#pragma once

#include <map>
#include <string>
#include <unordered_map>
#include <unordered_set>
#include <vector>

#include "ledger/store.h"
#include "ledger/transaction.h"

namespace bbox::ledger {

struct Sensor {
  std::string name;
  std::string group;
  ChainKey public_key;
  uint32_t length = 0;
  uint8_t flags = 0;
  Height enrolled_in;

  // The latest key on the ledger; at first the public key.
  Anchor newest;
  // Indexes that have at least one version on the ledger.
  uint64_t readings = 0;
  Timestamp last_heard;

  SensorId id() const { return sensor_id_of(public_key); }
  bool sealed() const { return (flags & sensor::kSealed) != 0; }
  uint32_t last_index() const { return sensor::last_index(flags, length); }
  std::string full_name() const { return group + "/" + name; }

  friend bool operator==(const Sensor&, const Sensor&) = default;
};

Result<void> check_sensor_name(std::string_view name);
// What can be checked without the registry.
Result<void> check_enrolment(const pb::Enrolment& enrolment);

// In memory, whole. Pointers to sensors stay valid for its life.
class Registry {
 public:
  static Result<Registry> load(const Store& store);

  size_t size() const { return sensors_.size(); }
  const Sensor* find(const SensorId& id) const;
  // Takes "group/name", or a bare name that only one group has.
  Result<const Sensor*> resolve(std::string_view name) const;
  // In order of name, then group. `after` is a full name, or empty for the start.
  std::vector<const Sensor*> list(std::string_view after, size_t limit) const;

  // The sensor, if a peer of `group` may record it with these flags at this index.
  Result<const Sensor*, pb::Reason> admit(const SensorId& id, std::string_view group, uint8_t flags,
                                          uint32_t index) const;

  // The changes must have been authorised.
  Result<void, Refusal> apply(const pb::SensorChanges& changes, Height height);
  Sensor& update(const SensorId& id);

  void save(Batch& batch);

 private:
  using Name = std::pair<std::string, std::string>;  // name, group

  void insert(Sensor sensor);

  std::unordered_map<SensorId, Sensor> sensors_;
  std::map<Name, SensorId> names_;
  std::unordered_set<SensorId> changed_;
};

}  // namespace bbox::ledger
