// The enrolled sensors, and how far each one's chain has come on the ledger.
#pragma once

#include <set>
#include <string>
#include <vector>

#include "core/flat_index.h"
#include "core/prefetch.h"
#include "core/slab.h"
#include "ledger/blocks/transaction.h"
#include "ledger/state/descriptions.h"
#include "ledger/state/sensor.h"
#include "ledger/store/shard_marks.h"
#include "ledger/store/store.h"
#include "msp/config.h"

namespace bbox::ledger {

// In memory, whole. Pointers to sensors stay valid for its life.
class Registry {
 public:
  static Result<Registry> load(const Store& store);
  Registry(Registry&&) = default;
  Registry& operator=(Registry&&) = default;
  ~Registry() = default;

  size_t size() const { return names_.size(); }
  size_t chains() const { return sensors_.size(); }
  const Sensor* find(const SensorId& id) const {
    const uint32_t number = numbers_.find(key_of(id));
    return number == FlatIndex::kNone ? nullptr : &sensors_[number];
  }
  // Of each sensor, what admit() reads. `id_of` names the sensor of each item. `then` is given each
  // that is enrolled, and its number, which it must not yet read from the sensor.
  template <class T>
  void prefetch(std::span<const T> items, auto id_of, auto then) const {
    for (const T& item : items) numbers_.prefetch(key_of(std::invoke(id_of, item)));
    for (const T& item : items) {
      const uint32_t number = numbers_.find(key_of(std::invoke(id_of, item)));
      if (number == FlatIndex::kNone) continue;
      prefetch_line(&sensors_[number]);
      then(sensors_[number], number);
    }
  }
  template <class T>
  void prefetch(std::span<const T> items, auto id_of) const {
    prefetch(items, id_of, [](const Sensor& /*sensor*/, uint32_t /*number*/) {});
  }
  const Sensor& at(size_t number) const { return sensors_[number]; }
  // Takes "group/name", or a bare name that only one group has. Gives the newest chain.
  Result<const Sensor*> resolve(std::string_view name) const;
  // In order of name, then group. `after` is a full name, or empty for the start.
  std::vector<const Sensor*> list(std::string_view after, size_t limit) const;

  // A serialised pb::Description, or empty. That of a sensor's newest chain is for them all.
  ByteView description_of(const Sensor& chain) const { return descriptions_.of(chain.number); }
  const Sensor& newest_of(const Sensor& chain) const { return **names_.find(&chain); }

  // Whether no later chain has taken its name.
  bool is_newest(const Sensor& chain) const { return &newest_of(chain) == &chain; }
  // Oldest first.
  std::vector<const Sensor*> chains_of(const Sensor& newest) const;

  // The sensor, if a peer of `group` may record it with these flags at this index.
  Result<const Sensor*, pb::Reason> admit(const SensorId& id, std::string_view group, uint8_t flags,
                                          uint32_t index) const;

  // The transaction must hold changes to sensors, and be authorised.
  Result<void, Refusal> apply(const Transaction& transaction, const msp::Config& config,
                              Height height);
  // Each is for changing what one kind of record holds: a SensorProgress, and a SensorRecord.
  Sensor& advance(const Sensor& sensor) {
    advanced_.mark(sensor.number);
    return sensors_[sensor.number];
  }
  Sensor& amend(const Sensor& sensor) {
    amended_.mark(sensor.number);
    return sensors_[sensor.number];
  }

  void raise_floors();

  void save(Batch& batch);
  void save_snapshot(Height height, Batch& batch) const;

 private:
  using Name = std::pair<std::string_view, std::string_view>;  // name, group

  struct ByName {
    using is_transparent = void;
    static Name key(const Sensor* sensor) { return {sensor->name, sensor->group.text()}; }
    static Name key(const Name& name) { return name; }
    bool operator()(const auto& a, const auto& b) const { return key(a) < key(b); }
  };

  Registry() = default;

  static uint64_t key_of(const SensorId& id) { return read_big_endian<uint64_t>(id.view()); }
  Result<void> load_shard(const Store& store, ByteView key, ByteView value);

  const Sensor* find_earlier(const Sensor& chain) const;
  Result<Sensor, Refusal> new_chain(const pb::Enrolment& enrolment, const msp::Group& group,
                                    Height height) const;
  Result<void, Refusal> enrol(const pb::SensorChanges& changes, const msp::Group& group,
                              Height height);
  Result<void, Refusal> describe(const pb::SensorChanges& changes);
  Result<void, Refusal> renew(const Sensor& old, const pb::Enrolment& enrolment,
                              const msp::Group& group, Height height);
  Result<void, Refusal> transfer(const Sensor& sensor, const std::string& to,
                                 const Digest& transaction);
  Result<void, Refusal> check_arrivals(const pb::SensorChanges& changes, const Sensor* sensor,
                                       const msp::Group& group) const;
  // With the chains before it.
  void revoke(const Sensor& last);
  void insert(Sensor sensor, ByteView description);
  Bytes encode_records(uint32_t shard) const;

  Slab<Sensor> sensors_;
  FlatIndex numbers_;
  Descriptions descriptions_;
  // The newest chain of each.
  std::set<const Sensor*, ByName> names_;
  ShardMarks advanced_;
  ShardMarks amended_;
};

}  // namespace bbox::ledger
