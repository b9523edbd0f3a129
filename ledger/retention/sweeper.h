// Erases what the state table has on blocks that are gone, a slice at a time. Readers pass over
// such records meanwhile.
#pragma once

#include "ledger/ledger.h"

namespace bbox::ledger {

class Sweeper {
 public:
  // `ledger` is a peer's.
  Sweeper(Store& store, const Chain& chain, const Ledger* ledger)
      : store_(store), chain_(chain), ledger_(ledger) {}

  bool has_work() const { return chain_.segments()->swept() < chain_.segments()->first_held(); }
  // True if that has ended a pass.
  Result<bool> sweep_slice();

 private:
  // By sensor's number.
  using GoneBySensor = std::map<uint32_t, pb::GoneReadings>;

  Result<bool> is_garbage(ByteView key, ByteView value, GoneBySensor& gone) const;
  Result<bool> is_spent_milestone(ByteView place, GoneBySensor& gone) const;
  Result<bool> is_gone(Height height) const;
  Result<pb::GoneReadings*> gone_of(uint32_t sensor, GoneBySensor& gone) const;

  Store& store_;
  const Chain& chain_;
  const Ledger* ledger_;
  // Of the pass that is under way.
  Height below_;
  size_t kind_ = 0;
  Bytes from_;
};

}  // namespace bbox::ledger
