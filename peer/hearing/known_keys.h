// What a peer knows of each chain, from frames, proposals and the ledger.
#pragma once

#include "core/slab.h"
#include "ledger/ledger.h"
#include "peer/hearing/heard_indexes.h"
#include "peer/hearing/learnt_keys.h"

namespace bbox::peer {

class KnownKeys {
 public:
  KnownKeys(const ledger::Ledger& ledger, const msp::Group& group)
      : ledger_(ledger), group_(group), log_(ledger.registry()) {}

  // The keys of spooled frames are the caller's to note.
  Result<void> recover(const ledger::Store& store);
  // Adds the changes since the last call to `batch`, and is true if they include keys.
  bool save(ledger::Batch& batch);

  HeardIndexes& of(const ledger::Sensor& sensor) {
    if (chains_.size() <= sensor.number) add_chains(sensor.number + 1);
    HeardIndexes& indexes = chains_[sensor.number];
    indexes.learn(sensor.newest, group_.reorder_window);
    return indexes;
  }
  Anchor newest(const ledger::Sensor& sensor) const;
  // For a verified key whose frame is not spooled.
  void learn(const ledger::Sensor& sensor, const Anchor& anchor);
  // The same for a sensor that has just joined the group. Its keys were not logged so far.
  void take_over(const ledger::Sensor& sensor, const Anchor& anchor);
  // The verified key from which this one is cheapest to check.
  Result<Anchor> nearest(const ledger::Sensor& sensor, const Anchor& anchor);

  // `id_of` names the sensor of each item.
  template <class T>
  void prefetch(std::span<const T> items, auto id_of) const {
    ledger_.registry().prefetch(items, id_of,
                                [&](const ledger::Sensor& /*sensor*/, uint32_t number) {
                                  if (number < chains_.size()) bbox::prefetch(chains_[number]);
                                });
  }

 private:
  void add_chains(size_t count);

  const ledger::Ledger& ledger_;
  const msp::Group& group_;
  Slab<HeardIndexes> chains_;  // by sensor's number
  LearntKeys log_;
};

}  // namespace bbox::peer
