// What the ledger has of one sensor at and above a reading that comes out of order. It reads a
// bucket at a time, since such readings tend to come together.
#pragma once

#include "ledger/state/history.h"

namespace bbox::ledger {

class Rivals {
 public:
  // `newest` is where the sensor's chain stood before the run at hand.
  Rivals(const History& history, const Sensor& sensor, uint32_t newest)
      : history_(history), sensor_(sensor), newest_(newest) {}

  // Indexes must not fall from call to call.
  Result<std::vector<Judged>> at(uint32_t index);

  // Under the first rules a version is late, whatever its witnesses say, if by the clocks a later
  // reading was in a block before this one was heard. Requires at() for its index.
  Result<bool> key_was_public(const Version& version);

 private:
  const History& history_;
  const Sensor& sensor_;
  uint32_t newest_;
  std::vector<Judged> known_;
  uint32_t known_up_to_ = 0;
  bool looked_beyond_ = false;
};

}  // namespace bbox::ledger
