#include "peer/hearing/known_keys.h"

#include <algorithm>

namespace bbox::peer {

Result<void> KnownKeys::recover(const ledger::Store& store) {
  return log_.recover(store, [&](const ledger::Sensor& sensor, const Anchor& anchor) {
    of(sensor).learn(anchor, group_.reorder_window);
  });
}

bool KnownKeys::save(ledger::Batch& batch) {
  return log_.save(batch, [&](const ledger::Sensor& sensor) { return newest(sensor).index; });
}

void KnownKeys::add_chains(size_t count) {
  while (chains_.size() < count)
    chains_.emplace_back(ledger_.registry().at(chains_.size()).public_key);
}

Anchor KnownKeys::newest(const ledger::Sensor& sensor) const {
  if (sensor.number >= chains_.size()) return sensor.newest;
  return std::ranges::max(chains_[sensor.number].newest(), sensor.newest, {}, &Anchor::index);
}

void KnownKeys::learn(const ledger::Sensor& sensor, const Anchor& anchor) {
  HeardIndexes& indexes = of(sensor);
  if (anchor.index <= indexes.newest().index) return;
  indexes.learn(anchor, group_.reorder_window);
  // It vouches for no other group's sensors.
  if (sensor.group == group_.name) log_.add(sensor, anchor);
}

void KnownKeys::take_over(const ledger::Sensor& sensor, const Anchor& anchor) {
  HeardIndexes& indexes = of(sensor);
  indexes.learn(anchor, group_.reorder_window);
  log_.add(sensor, indexes.newest());
}

Result<Anchor> KnownKeys::nearest(const ledger::Sensor& sensor, const Anchor& anchor) {
  const Anchor newest = of(sensor).newest();
  const Anchor committed = BBOX_TRY(ledger_.history().key_near(sensor, anchor.index));
  return distance(anchor, committed) < distance(anchor, newest) ? committed : newest;
}

}  // namespace bbox::peer
