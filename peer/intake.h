// Hearing: verifies frames, and spools those that are authentic and new.
#pragma once

#include <array>

#include "core/slab.h"
#include "ledger/ledger.h"
#include "net/datagram.h"
#include "peer/doubts.h"
#include "peer/lane.h"
#include "peer/limbo.h"
#include "peer/schedule.h"
#include "peer/spool.h"
#include "peer/track.h"

namespace bbox::peer {

class Intake {
 public:
  using Counts = std::array<uint64_t, kVerdictNames.size()>;

  Intake(const ledger::Ledger& ledger, Spool& spool, Schedule& schedule, Lane& lane)
      : ledger_(ledger), spool_(spool), schedule_(schedule), lane_(lane) {}

  // The group whose sensors this peer hears; at first none.
  void serve(msp::Group group) { group_ = std::move(group); }

  // Takes back what an earlier run left in the spool and in the lane.
  Result<void> recover(const ledger::Store& store);

  // A datagram holds frames back to back. One that fails to verify does not affect the rest; after
  // a malformed one, there is no telling where the next begins.
  Result<void> hear(std::span<const net::Datagram> datagrams, Instant now);

  // After a block has changed the sensors: hears again the frames that came since that block's time
  // and were turned away as not this group's.
  Result<void> reconsider(Timestamp since, Instant now);

  // Gives the lane its turn, and brings spooled frames from disk into memory as room allows.
  Result<void> advance(const ledger::Store& store, Instant now);

  // Checks a key that another peer quotes, within a budget of hashes, and learns it.
  Result<pb::Reason> check_key(const ledger::Sensor& sensor, const Anchor& anchor,
                               uint32_t& hashes_left, Instant now);
  // For check_key().
  void prefetch(std::span<const ledger::Run> runs) const;

  const Counts& counts() const { return counts_; }

 private:
  Result<Verdict> take(const Frame& frame, const SelfCheck& self, Timestamp received, Instant now);
  Result<Verdict> judge(const ledger::Sensor& sensor, const Frame& frame, const SelfCheck& self,
                        Timestamp received, Instant now);
  Result<Verdict> keep(const ledger::Sensor& sensor, const Frame& frame, Timestamp received,
                       bool late, uint64_t order, Instant now);
  Result<void> collect_from_lane(Instant now);
  Result<bool> uncommitted(const Frame& frame) const;

  void prefetch_track(uint32_t number) const;
  Track& track_of(const ledger::Sensor& sensor);
  Result<std::vector<ledger::Version>> committed_versions(const ledger::Sensor& sensor,
                                                          uint32_t index) const;
  void count(Verdict verdict, const Frame* frame, uint64_t frames = 1);

  const ledger::Ledger& ledger_;
  Spool& spool_;
  Schedule& schedule_;
  Lane& lane_;
  msp::Group group_;
  Slab<Track> tracks_;  // by sensor's number
  Limbo limbo_;
  Doubts doubts_{spool_, schedule_, lane_};
  // Hashes spent on the spot on frames that turn out forged. Once these are used up, all but the
  // shortest gaps go to the lane.
  Allowance waste_{500'000, 20'000};
  Counts counts_{};
};

}  // namespace bbox::peer
