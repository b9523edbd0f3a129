// Hearing: verifies frames, and spools those that are authentic and new.
#pragma once

#include <array>

#include "core/slab.h"
#include "ledger/ledger.h"
#include "net/sensors/datagram.h"
#include "peer/hearing/frames_awaiting_gap.h"
#include "peer/hearing/gap_verifier.h"
#include "peer/hearing/heard_indexes.h"
#include "peer/hearing/spool.h"
#include "peer/hearing/unenrolled_frames.h"

namespace bbox::peer {

class Intake {
 public:
  using Counts = std::array<uint64_t, kVerdictNames.size()>;

  Intake(const ledger::Ledger& ledger, Spool& spool, GapVerifier& gap_verifier,
         ReadyToPropose ready)
      : ledger_(ledger), spool_(spool), gap_verifier_(gap_verifier), ready_(std::move(ready)) {}

  // The group whose sensors this peer hears; at first none.
  void serve(msp::Group group) { group_ = std::move(group); }

  // Takes back what an earlier run left in the spool and in the gap verifier.
  Result<void> recover(const ledger::Store& store);

  // A datagram holds frames back to back. One that fails to verify does not affect the rest; after
  // a malformed one, there is no telling where the next begins.
  Result<void> hear(std::span<const net::Datagram> datagrams, Instant now);

  // After a block has changed the sensors: hears again the frames that came since that block's time
  // and were turned away as not this group's.
  Result<void> reconsider(Timestamp since, Instant now);

  // Gives the gap verifier its turn, and brings spooled frames from disk into memory as room
  // allows.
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
  Result<void> collect_verified_gaps(Instant now);
  Result<bool> uncommitted(const Frame& frame) const;

  void prefetch_heard(uint32_t number) const;
  HeardIndexes& heard_from(const ledger::Sensor& sensor);
  Result<std::vector<ledger::Version>> committed_versions(const ledger::Sensor& sensor,
                                                          uint32_t index) const;
  void count(Verdict verdict, const Frame* frame, uint64_t frames = 1);

  const ledger::Ledger& ledger_;
  Spool& spool_;
  GapVerifier& gap_verifier_;
  ReadyToPropose ready_;
  msp::Group group_;
  Slab<HeardIndexes> heard_;  // by sensor's number
  UnenrolledFrames unenrolled_;
  FramesAwaitingGap awaiting_gap_{spool_, ready_, gap_verifier_};
  // Hashes spent on the spot on frames that turn out forged. Once these are used up, all but the
  // shortest gaps go to the gap verifier.
  TokenBucket waste_{500'000, 20'000};
  Counts counts_{};
};

}  // namespace bbox::peer
