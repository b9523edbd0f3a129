// The spool and the known keys of a data folder that was rebuilt with a shorter ledger. They wait
// on disk until that ledger has their sensors again.
#pragma once

#include <vector>

#include "peer/hearing/hearing.h"
#include "peer/hearing/known_keys.h"

namespace bbox::peer {

class ParkedFrames {
 public:
  ParkedFrames(const ledger::Registry& registry, const msp::Group& group)
      : registry_(registry), group_(group) {}

  Result<void> recover(const ledger::Store& store, KnownKeys& keys);
  // After the sensors have changed. Keys come at once, since the peer must not vouch without them.
  void reconsider(KnownKeys& keys);
  // Those of the next few records whose sensors the group may commit for. The caller spools them
  // before the next save().
  Result<std::vector<WaitingFrame>> take_frames(const ledger::Store& store, KnownKeys& keys,
                                                Instant now);
  void save(ledger::Batch& batch);

 private:
  void hand_over_keys(KnownKeys& keys);

  const ledger::Registry& registry_;
  const msp::Group& group_;
  pb::LearntKeys keys_;
  bool keys_changed_ = false;
  Instant next_sweep_;
  bool has_frames_ = false;
  // The next record, while a pass over them is under way.
  std::optional<uint64_t> cursor_;
  bool pass_again_ = false;
  ledger::Batch changes_;
};

}  // namespace bbox::peer
