#include "peer/hearing/learnt_keys.h"

#include "ledger/store/keys.h"

namespace bbox::peer {
namespace {

// Past this, what is left of the oldest record moves to the newest.
constexpr size_t kMaxKeyRecords = 256;

}  // namespace

Result<void> LearntKeys::recover(const ledger::Store& store, const Visitor& visit) {
  const ledger::Key prefix = ledger::keys::learnt_keys();
  return store.scan(prefix, "", [&](ByteView key, ByteView value) -> Result<bool> {
    const auto damaged = [&] {
      return fail(Error::damaged, "the stored record {} is damaged", to_hex(key));
    };
    const auto stored = decode<pb::LearntKeys>(value);
    if (!stored || key.size() != prefix.bytes.size() + sizeof next_number_) return damaged();
    Record& record = records_.emplace_back(
        Record{read_big_endian<uint64_t>(key.substr(prefix.bytes.size())), {}});
    next_number_ = record.number + 1;
    for (const pb::LearntKeys::Key& entry : stored->keys()) {
      const ledger::Sensor* sensor =
          registry_.find(SensorId::from(entry.sensor()).value_or(SensorId()));
      const auto chain_key = ChainKey::from(entry.key());
      if (sensor == nullptr || !chain_key) return damaged();
      record.keys.push_back({sensor->number, {entry.index(), *chain_key}});
      visit(*sensor, record.keys.back().anchor);
    }
    return true;
  });
}

// A later key that the peer knows is in the spool or in a later record.
bool LearntKeys::save(ledger::Batch& batch,
                      const std::function<uint32_t(const ledger::Sensor&)>& known) {
  const auto is_spent = [&](const Key& key) {
    const ledger::Sensor& sensor = registry_.at(key.sensor);
    return sensor.newest.index >= key.anchor.index || known(sensor) > key.anchor.index;
  };
  while (!records_.empty()) {
    std::vector<Key>& keys = records_.front().keys;
    while (!keys.empty() && is_spent(keys.back())) keys.pop_back();
    if (!keys.empty() && records_.size() < kMaxKeyRecords) break;
    open_.insert(open_.end(), keys.begin(), keys.end());
    batch.erase(ledger::keys::learnt_keys(records_.front().number));
    records_.pop_front();
  }
  std::erase_if(open_, is_spent);
  if (open_.empty()) return false;

  pb::LearntKeys stored;
  for (const auto& [sensor, anchor] : open_) {
    pb::LearntKeys::Key& entry = *stored.add_keys();
    entry.set_sensor(registry_.at(sensor).id().copy());
    entry.set_index(anchor.index);
    entry.set_key(anchor.key.copy());
  }
  batch.put(ledger::keys::learnt_keys(next_number_), stored.SerializeAsString());
  records_.push_back({next_number_++, std::exchange(open_, {})});
  return true;
}

}  // namespace bbox::peer
