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
#include "peer/hearing/hearing.h"

namespace bbox::peer {

class GapVerifier {
 public:
  static constexpr double kHashesPerSecond = 4'000'000;
  static constexpr size_t kCandidatesPerSensor = 4;
  static constexpr size_t kMaxFrames = 131'072;

  // Frames that have left the gap verifier.
  struct Settled {
    // One list for each candidate, in order of hearing.
    std::vector<std::vector<WaitingFrame>> authentic;
    uint64_t forged = 0;
    uint64_t evicted = 0;
  };

  size_t frames() const { return frames_ + keyed_frames_; }
  std::optional<Instant> next_work() const;

  // What the group and the rules in force let it keep.
  void serve(const msp::Group& group, uint32_t rules);

  // `known` is a verified key below the frame's, and `silence` the time since its sensor was last
  // heard. The frame's tag must match. Gives `deferred` if it holds the frame.
  Verdict add(WaitingFrame waiting, const Anchor& known, Duration silence = Duration::max());

  // A keyed frame may be added only if this is true.
  bool has_place_for(const Frame& frame);

  // Whether a frame heard before this one may yet prove to have made its key public.
  enum class Exposure : uint8_t {
    none,
    implausible,  // only by a gap that the sensor cannot have had the time for
    plausible,
  };
  Exposure exposure(const SensorId& sensor, uint32_t index, uint64_t order = UINT64_MAX) const;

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
    std::vector<WaitingFrame> frames;  // none in a walk for waypoints
    Anchor cursor;
    Anchor target;
    std::vector<Anchor> waypoints;
    bool plausible = false;

    uint32_t remaining() const { return cursor.index - target.index; }
  };
  using Candidates = std::list<Candidate>;

  static Candidate* candidate_near(const Anchor& anchor, Candidates& candidates);
  Verdict extend(Candidate& candidate, WaitingFrame waiting);
  Candidates& candidates_of(const SensorId& sensor);
  bool make_room();
  void hold(Candidate& candidate, WaitingFrame waiting);
  void finish(const SensorId& sensor, Candidates::iterator candidate, bool authentic);
  void evict(const SensorId& sensor, Candidates::iterator candidate);
  void remove(const SensorId& sensor, Candidates::iterator candidate);
  static size_t frames_in(const Candidates& candidates);

  msp::Group group_;
  uint32_t rules_ = msp::kNewestRules;
  std::map<SensorId, Candidates> sensors_;
  std::deque<SensorId> turns_;
  std::map<SensorId, std::map<uint32_t, ChainKey>> waypoints_;
  // By how many frames each holds. The one with most makes room when the gap verifier is full.
  std::set<std::pair<size_t, SensorId>> loads_;
  size_t frames_ = 0;
  // These are counted apart, and have no load: nobody can push them out.
  size_t keyed_frames_ = 0;
  bool changed_ = false;
  TokenBucket budget_{kHashesPerSecond, kHashesPerSecond / 100};
  Settled settled_;
};

// Which keys had been heard at each point in a run of frames.
class KeysHeard {
 public:
  // They must be in order of hearing.
  explicit KeysHeard(std::span<const WaitingFrame> frames);
  // The highest index among those of the frames that were heard before `order`, or 0.
  uint32_t before(uint64_t order) const;

 private:
  // Each frame that was higher than all before it: its order, and its index.
  std::map<uint64_t, uint32_t> rises_;
};

}  // namespace bbox::peer
