// The enrolled sensors, and how far each one's chain has come on the ledger.
#pragma once

#include <map>
#include <string>
#include <unordered_map>
#include <unordered_set>
#include <vector>

#include "ledger/sensor.h"
#include "ledger/store.h"
#include "ledger/transaction.h"
#include "msp/config.h"

namespace bbox::ledger {

// In memory, whole. Pointers to sensors stay valid for its life.
class Registry {
 public:
  static Result<Registry> load(const Store& store);

  size_t size() const { return names_.size(); }
  size_t chains() const { return sensors_.size(); }
  const Sensor* find(const SensorId& id) const;
  // Takes "group/name", or a bare name that only one group has. Gives the newest chain.
  Result<const Sensor*> resolve(std::string_view name) const;
  // In order of name, then group. `after` is a full name, or empty for the start.
  std::vector<const Sensor*> list(std::string_view after, size_t limit) const;

  // Oldest first.
  std::vector<const Sensor*> chains_of(const Sensor& newest) const;

  // The sensor, if a peer of `group` may record it with these flags at this index.
  Result<const Sensor*, pb::Reason> admit(const SensorId& id, std::string_view group, uint8_t flags,
                                          uint32_t index) const;

  // The transaction must hold changes to sensors, and be authorised.
  Result<void, Refusal> apply(const Transaction& transaction, const msp::Config& config,
                              Height height);
  Sensor& update(const SensorId& id);

  void save(Batch& batch);

 private:
  using Name = std::pair<std::string, std::string>;  // name, group

  const Sensor* find_earlier(const Sensor& chain) const;
  Result<Sensor, Refusal> new_chain(const pb::Enrolment& enrolment, const msp::Group& group,
                                    Height height) const;
  Result<void, Refusal> enrol(const pb::SensorChanges::Enrol& change, const msp::Group& group,
                              Height height);
  Result<void, Refusal> renew(const Sensor& old, const pb::Enrolment& enrolment,
                              const msp::Group& group, Height height);
  Result<void, Refusal> transfer(const Sensor& sensor, const std::string& to,
                                 const Digest& transaction);
  void insert(Sensor sensor);

  std::unordered_map<SensorId, Sensor> sensors_;
  std::map<Name, SensorId> names_;
  std::unordered_set<SensorId> changed_;
};

}  // namespace bbox::ledger
