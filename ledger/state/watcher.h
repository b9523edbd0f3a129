#pragma once

#include "ledger/state/sensor.h"
#include "ledger/store/reading_index.h"

namespace bbox::ledger {

// Follows validation, for whoever must know every status without reading the whole index.
class Watcher {
 public:
  virtual ~Watcher() = default;

  // An index has its first version.
  virtual void recorded(const Sensor& sensor, const Version& version) = 0;
  // An index is about to gain a rival or a statement, or a seal there does not match. Fails only if
  // the store does.
  virtual Result<void> revised(const Sensor& sensor, uint32_t index) = 0;
};

}  // namespace bbox::ledger
