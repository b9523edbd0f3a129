// Verifies, in the background, frames so far ahead of their chain that to check them on the spot
// would hold up all the others. A sensor that has been out of range sends such frames, and so can
// anyone: only the hashing tells which.
//
// Frames that verify against each other form a candidate, and one walk from its first key down to a
// known key settles them all. Sensors take turns at a budget of hashes, and so do a sensor's
// candidates. Counters and metrics call this the lane.
#pragma once

#include <deque>
#include <list>
#include <map>
#include <set>
#include <vector>

#include "core/proto/store.pb.h"
#include "core/token_bucket.h"
#include "msp/config.h"
#include "peer/hearing/heard_indexes.h"

namespace bbox::peer {

class GapVerifier {
 public:
  static constexpr double kHashesPerSecond = 4'000'000;
  static constexpr size_t kCandidatesPerSensor = 4;
  static constexpr size_t kMaxFrames = 131'072;

  struct Waiting {
    Bytes frame;
    Timestamp received;
    bool late = false;
    // Its place in the order of hearing.
    uint64_t order = 0;

    // Whether, if it is authentic, the key of that frame was public when that one was heard.
    bool exposes(uint32_t index, uint64_t heard) const {
      return order < heard && index < Frame(frame).index();
    }
  };

  // Frames that have left the gap verifier.
  struct Settled {
    std::vector<Waiting> authentic;
    uint64_t forged = 0;
    uint64_t evicted = 0;
  };

  size_t frames() const { return frames_; }
  std::optional<Instant> next_work() const;

  // `known` is the newest verified key of the frame's chain, and `last_heard` when its sensor was,
  // if ever. The frame's tag must match. Gives `deferred` if it holds the frame.
  Verdict add(const Frame& frame, Timestamp received, const Anchor& known, const msp::Group& limits,
              Timestamp last_heard = {});

  uint64_t next_order() { return ++heard_; }
  // Whether a frame heard before this one may yet prove to have made its key public. A gap that the
  // sensor cannot have had the time for casts no doubt, so a flood holds up no sensor that is live.
  bool may_expose(const SensorId& sensor, uint32_t index, uint64_t order) const;

  // Hashes for under a millisecond, if the budget allows.
  void work(Instant now);
  // Settles any candidate that holds this key, which has been verified by other means.
  void learn(const SensorId& sensor, const Anchor& anchor);
  bool has_settled() const {
    return !settled_.authentic.empty() || settled_.forged + settled_.evicted > 0;
  }
  Settled take_settled() { return std::exchange(settled_, {}); }

  // A transaction may demand only so many hashes, so a longer gap goes on the ledger in steps. This
  // gives the highest key on the way from `committed` to `goal`, both verified, that is within
  // `reach` of the first. Nothing yet if it has to be worked out.
  std::optional<Anchor> waypoint(const SensorId& sensor, const Anchor& committed,
                                 const Anchor& goal, uint32_t reach);

  // The waiting frames, if they have changed since the last call.
  std::optional<pb::SpoolSegment> take_snapshot();

 private:
  struct Candidate {
    HeardIndexes indexes;
    std::vector<Waiting> frames;  // none in a walk for waypoints
    Anchor cursor;
    Anchor target;
    std::vector<Anchor> waypoints;
    bool plausible = false;

    uint32_t remaining() const { return cursor.index - target.index; }
  };
  using Candidates = std::list<Candidate>;

  Verdict extend(Candidate& candidate, const Frame& frame, Timestamp received,
                 const msp::Group& limits);
  Candidates& candidates_of(const SensorId& sensor);
  bool make_room();
  void hold(Candidate& candidate, Waiting waiting);
  void finish(const SensorId& sensor, Candidates::iterator candidate, bool authentic);
  void evict(const SensorId& sensor, Candidates::iterator candidate);
  void remove(const SensorId& sensor, Candidates::iterator candidate);
  static size_t frames_in(const Candidates& candidates);
  static void mark_late_below(const Waiting& proven, Candidates& candidates);

  std::map<SensorId, Candidates> sensors_;
  std::deque<SensorId> turns_;
  std::map<SensorId, std::map<uint32_t, ChainKey>> waypoints_;
  // By how many frames each holds. The one with most makes room when the gap verifier is full.
  std::set<std::pair<size_t, SensorId>> loads_;
  uint64_t heard_ = 0;
  size_t frames_ = 0;
  bool changed_ = false;
  TokenBucket budget_{kHashesPerSecond, kHashesPerSecond / 100};
  Settled settled_;
};

}  // namespace bbox::peer
