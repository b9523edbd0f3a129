// Hearing: verifies frames, and spools those that are authentic and new.
#pragma once

#include <array>
#include <unordered_map>

#include "ledger/ledger.h"
#include "peer/chain_verifier.h"
#include "peer/limbo.h"
#include "peer/schedule.h"
#include "peer/spool.h"

namespace bbox::peer {

class Intake {
 public:
  using Counts = std::array<uint64_t, kVerdictNames.size()>;

  Intake(const ledger::Ledger& ledger, Spool& spool, Schedule& schedule)
      : ledger_(ledger), spool_(spool), schedule_(schedule) {}

  // Refills the spool from the store, and learns the keys in it.
  Result<void> recover(const ledger::Store& store);

  // Takes frames that stand back to back. One that fails to verify does not affect the rest; after
  // a malformed one, there is no telling where the next begins.
  Result<void> hear(ByteView datagram, const msp::Group& group, Timestamp received, Instant now);

  // After a block has changed the sensors: hears again the frames that came since that block's time
  // and were turned away as not this group's.
  Result<void> reconsider(const msp::Group& group, Timestamp since, Instant now);

  // Checks a key that another peer quotes, within a budget of hashes, and learns it.
  Result<pb::Reason> check_key(const ledger::Sensor& sensor, const Anchor& anchor,
                               uint32_t& hashes_left);

  const Counts& counts() const { return counts_; }

 private:
  struct Track {
    ChainVerifier verifier;
    // Only the newest index can gain versions that are in time.
    uint8_t versions_of_newest = 0;

    void learn(const Anchor& anchor) {
      if (verifier.learn(anchor)) versions_of_newest = 0;
    }
  };

  Result<Verdict> take(const Frame& frame, const msp::Group& group, Timestamp received,
                       Instant now);
  Track& track_of(const ledger::Sensor& sensor);
  Result<Verdict> judge(const Frame& frame, const msp::Group& group);
  Result<std::vector<ledger::Version>> committed_versions(const ledger::Sensor& sensor,
                                                          uint32_t index) const;
  void count(Verdict verdict, const Frame* frame);

  const ledger::Ledger& ledger_;
  Spool& spool_;
  Schedule& schedule_;
  std::unordered_map<SensorId, Track> tracks_;
  Limbo limbo_;
  Counts counts_{};
};

}  // namespace bbox::peer
