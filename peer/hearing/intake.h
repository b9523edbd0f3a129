// Hearing: verifies frames, and spools those that are authentic and new.
#pragma once

#include "net/sensors/datagram.h"
#include "peer/hearing/frame_counts.h"
#include "peer/hearing/frames_awaiting_gap.h"
#include "peer/hearing/gap_verifier.h"
#include "peer/hearing/held_frames.h"
#include "peer/hearing/keyring.h"
#include "peer/hearing/known_keys.h"
#include "peer/hearing/lookup_queue.h"
#include "peer/hearing/parked_frames.h"
#include "peer/hearing/spool.h"
#include "peer/hearing/unenrolled_frames.h"
#include "peer/hearing/witness.h"

namespace bbox::peer {

class Intake {
 public:
  Intake(const ledger::Ledger& ledger, const Witness& witness, const NetworkClock& clock,
         const Keyring& keyring, KnownKeys& keys, Spool& spool, GapVerifier& gap_verifier,
         ReadyToPropose ready)
      : ledger_(ledger),
        witness_(witness),
        group_(witness.group()),
        clock_(clock),
        keyring_(keyring),
        keys_(keys),
        spool_(spool),
        gap_verifier_(gap_verifier),
        ready_(std::move(ready)) {}

  // Takes back the frames and keys that an earlier run left.
  Result<void> recover(const ledger::Store& store);
  // Adds what has changed to `batch`, and is true if there is news to sync. Anyone can send frames
  // that have to wait, so those are saved at a limited rate, unless `at_once`.
  bool save(ledger::Batch& batch, Instant now, bool at_once);
  // Whether it could keep another few MiB of acknowledged frames, whatever they are.
  bool can_acknowledge() const;
  // Frames have been received that it has not been given, and any of them may hold a later key.
  void set_backlog(bool backlog) { backlog_ = backlog; }

  // A datagram holds frames back to back. One that fails to verify does not affect the rest; after
  // a malformed one, there is no telling where the next begins.
  Result<void> hear(std::span<const net::Datagram> datagrams, Instant now);

  // After a block has changed the sensors: hears again the frames that were turned away as not this
  // group's or for lack of a tag key, and can now be verified.
  Result<void> reconsider(Instant now);

  // Spools a frame that was verified against a ledger which this one has replaced. Its sensor must
  // be enrolled.
  Result<void> take_back(WaitingFrame verified, Instant now);

  // Gives waiting frames their turn, and brings spooled frames from disk into memory as room
  // allows.
  Result<void> advance(const ledger::Store& store, Instant now);
  std::optional<Instant> next_work() const;

  // Checks a key that another party quotes, within a budget of hashes. It is the caller's to learn.
  Result<pb::Reason> check_key(const ledger::Sensor& sensor, const Anchor& anchor,
                               uint32_t& hashes_left, Instant now);

  // Whether it has received a frame that it has yet to verify, and that may hold a later key.
  bool key_pending(const ledger::Sensor& sensor, uint32_t index) const;

  // Indexes that acknowledged frames have skipped.
  uint64_t skipped_by_brokers() const { return skipped_by_brokers_; }
  const FrameCounts& counts() const { return counts_; }
  // Frames that are not yet verified.
  size_t waiting() const { return gap_verifier_.frames() + lookups_.size(); }

 private:
  // A frame on its way through the checks.
  struct Arrival {
    const ledger::Sensor& sensor;
    Frame frame;
    Hearing hearing;
    uint64_t order;

    WaitingFrame waiting() const { return {Bytes(frame.bytes()), hearing, order}; }
  };

  // How a frame stands to the other versions of its index, in the spool's memory and on the ledger.
  struct Rivalry {
    // Why it adds nothing, if so.
    std::optional<Verdict> verdict;
    uint32_t rivals = 0;
  };

  // A frame that was safe on disk once is never dropped for lack of room.
  enum class Room : uint8_t { if_left, granted };

  Arrival resume(const WaitingFrame& waiting) const;
  Result<Verdict> take(const Frame& frame, const SelfCheck& self, const Hearing& origin,
                       Instant now);
  Verdict turn_away(const Frame& frame, const SelfCheck& self, const Hearing& origin,
                    pb::Reason reason);
  bool can_verify(const SensorId& id) const;
  bool can_take_held() const {
    return held_.has_due() && !spool_.full() && lookups_.size() < LookupQueue::kMaxFrames / 2;
  }
  Result<void> take_held(const WaitingFrame& held, Instant now);
  void note_acknowledged(const Frame& frame, const Hearing& origin, Verdict verdict);
  void count_checked(const Arrival& arrival, Verdict verdict);
  void note_skip(const ledger::Sensor& sensor, uint32_t newest, uint32_t index);
  Verdict await_gap(WaitingFrame waiting, const Anchor& known, Duration silence);
  const TagKey* tag_key_of(const Frame& frame) const;
  Result<Verdict> judge(const Arrival& arrival, const SelfCheck& self, bool redundant, Instant now);
  Result<Verdict> look_up_or_queue(Arrival arrival, Instant now);
  Result<Verdict> look_up(const Arrival& arrival, Instant now);
  Result<Verdict> keep(const Arrival& arrival, Instant now, Room room = Room::if_left);
  Result<std::optional<Verdict>> reason_to_drop(const Arrival& arrival, Room room = Room::if_left);
  Result<Rivalry> rivalry_of(const ledger::Sensor& sensor, const Frame& frame,
                             const Hearing& hearing, const SpooledFrame* itself);
  Result<void> refill_spool(const ledger::Store& store, Instant now);
  Result<void> collect_verified_gaps(Instant now);
  Result<void> recover_waiting(const ledger::Store& store);

  void count(Verdict verdict, const Frame* frame, uint64_t frames = 1) {
    count_frames(verdict, frame, frames, counts_);
  }

  const ledger::Ledger& ledger_;
  const Witness& witness_;
  const msp::Group& group_;
  const NetworkClock& clock_;
  const Keyring& keyring_;
  KnownKeys& keys_;
  Spool& spool_;
  GapVerifier& gap_verifier_;
  ReadyToPropose ready_;
  UnenrolledFrames unenrolled_;
  HeldFrames held_;
  ParkedFrames parked_{ledger_.registry(), group_};
  LookupQueue lookups_;
  FramesAwaitingGap awaiting_gap_{spool_, ready_, gap_verifier_};
  // The tags of verified frames. A frame that comes by two ways then costs no look-up.
  RecentSet echoes_;
  uint64_t heard_ = 0;
  // Hashes spent on the spot on frames that turn out forged. Once these are used up, all but the
  // shortest gaps have to wait.
  TokenBucket waste_{500'000, 20'000};
  // Bytes saved.
  TokenBucket waiting_writes_{2 << 20, 2 << 20};
  TokenBucket unenrolled_writes_{256 << 10, 256 << 10};
  bool backlog_ = false;
  // At most so many acknowledged frames wait to be checked.
  size_t acknowledged_waiting_ = 0;
  uint64_t skipped_by_brokers_ = 0;
  FrameCounts counts_{};

  // Kept for their memory.
  std::vector<Frame> frames_;
  std::vector<Hearing> origins_;
};

}  // namespace bbox::peer
