#include "peer/hearing/gap_verifier.h"

#include <algorithm>
#include <ranges>

#include "ledger/state/proof.h"

namespace bbox::peer {
namespace {

constexpr uint32_t kHashesPerTurn = 1'024;
constexpr uint32_t kHashesPerStep = 8 * kHashesPerTurn;
constexpr uint32_t kWaypointSpacing = ledger::kMaxHashesPerTransaction / 4;
// A frame further than this from a candidate starts one of its own.
constexpr uint32_t kCandidateReach = 64;
constexpr Milliseconds kFastestPace = 1ms;

}  // namespace

std::optional<Instant> GapVerifier::next_work() const {
  return turns_.empty() ? std::nullopt : std::optional(budget_.opens_at());
}

GapVerifier::Candidates& GapVerifier::candidates_of(const SensorId& sensor) {
  const auto [entry, fresh] = sensors_.try_emplace(sensor);
  if (fresh) turns_.push_back(sensor);
  return entry->second;
}

void GapVerifier::serve(const msp::Group& group, uint32_t rules) {
  group_ = group;
  rules_ = rules;
}

GapVerifier::Candidate* GapVerifier::candidate_near(const Anchor& anchor, Candidates& candidates) {
  const auto distance_to = [&](const Candidate& candidate) {
    return candidate.frames.empty() ? UINT32_MAX : distance(anchor, candidate.indexes.newest());
  };
  const auto nearest = std::ranges::min_element(candidates, {}, distance_to);
  return nearest != candidates.end() && distance_to(*nearest) <= kCandidateReach &&
                 on_one_chain(anchor, nearest->indexes.newest())
             ? &*nearest
             : nullptr;
}

bool GapVerifier::has_place_for(const Frame& frame) {
  const auto found = sensors_.find(frame.sensor());
  return keyed_frames_ < kMaxFrames &&
         (found == sensors_.end() || found->second.size() < kCandidatesPerSensor ||
          candidate_near(frame.anchor(), found->second) != nullptr);
}

Verdict GapVerifier::add(WaitingFrame waiting, const Anchor& known, Duration silence) {
  const Frame frame = waiting.frame();
  const Anchor anchor = frame.anchor();
  if (!frame.keyed() && !make_room()) return Verdict::lane_full;
  Candidates& candidates = candidates_of(frame.sensor());

  if (Candidate* near = candidate_near(anchor, candidates))
    return extend(*near, std::move(waiting));

  Candidate& candidate =
      candidates.emplace_back(Candidate{HeardIndexes(ChainKey()), {}, anchor, known, {}});
  candidate.plausible = candidate.remaining() > group_.max_verifications &&
                        candidate.remaining() * kFastestPace <= silence;
  candidate.indexes.note(frame, group_.reorder_window);
  const SensorId sensor = frame.sensor();
  hold(candidate, std::move(waiting));
  if (candidates.size() <= kCandidatesPerSensor) return Verdict::deferred;
  // Among long gaps a lone frame is the first to go, since a real sensor goes on sending, and then
  // the costliest. A short gap yields only to shorter ones, which are soon settled.
  const auto victim = std::ranges::max_element(candidates, {}, [&](const Candidate& other) {
    const bool is_long = other.remaining() > group_.max_verifications;
    return std::tuple(!other.frames.empty(), is_long, is_long && other.frames.size() == 1,
                      other.remaining());
  });
  evict(sensor, victim);
  return Verdict::deferred;
}

Verdict GapVerifier::extend(Candidate& candidate, WaitingFrame waiting) {
  const Frame frame = waiting.frame();
  if (const auto redundant = candidate.indexes.redundancy(frame, group_.reorder_window)) {
    if (rules_ < msp::kProofRules) return *redundant;
    // A candidate takes frames only within its reach, so any rivals are among its last.
    const uint32_t most = ledger::versions_per_peer(rules_);
    uint32_t rivals = 0;
    for (WaitingFrame& other : std::views::reverse(candidate.frames) |
                                   std::views::take(2 * (kCandidateReach + 1) * most)) {
      if (other.frame().index() != frame.index()) continue;
      if (other.bytes == waiting.bytes) {
        other.hearing.acknowledged = other.hearing.acknowledged || waiting.hearing.acknowledged;
        return Verdict::replayed;
      }
      if (++rivals == most) return Verdict::too_many_versions;
    }
  }
  waiting.hearing.came_after(frame.index(), candidate.indexes.newest().index,
                             group_.reorder_window);
  candidate.indexes.note(frame, group_.reorder_window);
  hold(candidate, std::move(waiting));
  return Verdict::deferred;
}

GapVerifier::Exposure GapVerifier::exposure(const SensorId& sensor, uint32_t index,
                                            uint64_t order) const {
  Exposure worst = Exposure::none;
  const auto found = sensors_.find(sensor);
  if (found == sensors_.end()) return worst;
  for (const Candidate& candidate : found->second) {
    if (candidate.frames.empty() || candidate.frames.front().order >= order ||
        candidate.indexes.newest().index <= index)
      continue;
    worst = std::max(worst, candidate.plausible ? Exposure::plausible : Exposure::implausible);
  }
  return worst;
}

size_t GapVerifier::frames_in(const Candidates& candidates) {
  size_t frames = 0;
  for (const Candidate& candidate : candidates) frames += candidate.frames.size();
  return frames;
}

void GapVerifier::hold(Candidate& candidate, WaitingFrame waiting) {
  const SensorId sensor = waiting.frame().sensor();
  if (waiting.frame().keyed()) {
    ++keyed_frames_;
  } else {
    const size_t load = frames_in(sensors_.at(sensor));
    loads_.erase({load, sensor});
    loads_.emplace(load + 1, sensor);
    ++frames_;
  }
  candidate.frames.push_back(std::move(waiting));
  changed_ = true;
}

void GapVerifier::remove(const SensorId& sensor, Candidates::iterator candidate) {
  Candidates& candidates = sensors_.at(sensor);
  const bool has_load = loads_.erase({frames_in(candidates), sensor}) != 0;
  (has_load ? frames_ : keyed_frames_) -= candidate->frames.size();
  changed_ = true;
  candidates.erase(candidate);
  if (const size_t load = frames_in(candidates); has_load && load > 0) loads_.emplace(load, sensor);
}

bool GapVerifier::make_room() {
  if (frames_ < kMaxFrames) return true;
  const auto [load, sensor] = *loads_.rbegin();
  if (load == 1) return false;
  evict(sensor, std::ranges::max_element(sensors_.at(sensor), {}, [](const Candidate& candidate) {
          return candidate.frames.size();
        }));
  return true;
}

void GapVerifier::evict(const SensorId& sensor, Candidates::iterator candidate) {
  settled_.evicted += candidate->frames.size();
  remove(sensor, candidate);
}

void GapVerifier::work(Instant now) {
  uint32_t spent = 0;
  // Frames that have left must be collected before another candidate can show them to be late.
  while (!turns_.empty() && settled_.authentic.empty() && spent < kHashesPerStep &&
         budget_.open(now)) {
    const SensorId sensor = turns_.front();
    turns_.pop_front();
    Candidates& candidates = sensors_.at(sensor);
    if (candidates.empty()) {
      sensors_.erase(sensor);

      continue;
    }
    turns_.push_back(sensor);

    Candidate& candidate = candidates.front();
    const uint32_t to_waypoint = (candidate.cursor.index - 1) % kWaypointSpacing + 1;
    const uint32_t hashes = std::min({kHashesPerTurn, candidate.remaining(), to_waypoint});
    candidate.cursor = candidate.cursor.at(candidate.cursor.index - hashes);
    spent += std::max(hashes, 1U);
    if (candidate.remaining() == 0) {
      finish(sensor, candidates.begin(), candidate.cursor == candidate.target);
      continue;
    }
    if (candidate.cursor.index % kWaypointSpacing == 0)
      candidate.waypoints.push_back(candidate.cursor);
    candidates.splice(candidates.end(), candidates, candidates.begin());
  }
  budget_.spend(spent, now);
}

void GapVerifier::learn(const SensorId& sensor, const Anchor& anchor) {
  const auto found = sensors_.find(sensor);
  if (found == sensors_.end()) return;
  const auto candidate = std::ranges::find_if(found->second, [&](const Candidate& candidate) {
    return anchor.index <= candidate.indexes.newest().index &&
           std::ranges::any_of(candidate.frames, [&](const WaitingFrame& waiting) {
             return waiting.frame().anchor() == anchor;
           });
  });
  if (candidate != found->second.end()) finish(sensor, candidate, true);
}

void GapVerifier::finish(const SensorId& sensor, Candidates::iterator candidate, bool authentic) {
  if (authentic) {
    // Whoever heard these could make any frame below them.
    const KeysHeard keys(candidate->frames);
    for (Candidate& other : sensors_.at(sensor)) {
      if (&other == &*candidate) continue;
      for (WaitingFrame& waiting : other.frames) {
        waiting.hearing.came_after(waiting.frame().index(), keys.before(waiting.order),
                                   group_.reorder_window);
      }
    }
    if (!candidate->frames.empty()) settled_.authentic.push_back(candidate->frames);
    for (const Anchor& passed : candidate->waypoints)
      waypoints_[sensor].emplace(passed.index, passed.key);
  } else {
    settled_.forged += candidate->frames.size();
  }
  remove(sensor, candidate);
}

std::optional<Anchor> GapVerifier::waypoint(const SensorId& sensor, const Anchor& committed,
                                            const Anchor& goal, uint32_t reach) {
  if (reach < kWaypointSpacing) return std::nullopt;
  std::map<uint32_t, ChainKey>& known = waypoints_[sensor];
  known.erase(known.begin(), known.upper_bound(committed.index));
  if (const auto above = known.upper_bound(committed.index + reach); above != known.begin()) {
    return Anchor{std::prev(above)->first, std::prev(above)->second};
  }
  Candidates& candidates = candidates_of(sensor);
  if (std::ranges::none_of(candidates,
                           [](const Candidate& candidate) { return candidate.frames.empty(); })) {
    candidates.push_back({HeardIndexes(ChainKey()), {}, goal, committed, {}});
  }
  return std::nullopt;
}

std::optional<pb::SpoolSegment> GapVerifier::take_snapshot() {
  if (!std::exchange(changed_, false)) return std::nullopt;
  std::vector<const WaitingFrame*> frames;
  for (const auto& [sensor, candidates] : sensors_) {
    for (const Candidate& candidate : candidates) {
      for (const WaitingFrame& waiting : candidate.frames) frames.push_back(&waiting);
    }
  }
  std::ranges::sort(frames, {}, &WaitingFrame::order);
  pb::SpoolSegment snapshot;
  for (const WaitingFrame* waiting : frames) waiting->hearing.record(waiting->bytes, snapshot);
  return snapshot;
}

KeysHeard::KeysHeard(std::span<const WaitingFrame> frames) {
  for (const WaitingFrame& waiting : frames) {
    if (waiting.frame().index() > before(UINT64_MAX))
      rises_.emplace(waiting.order, waiting.frame().index());
  }
}

uint32_t KeysHeard::before(uint64_t order) const {
  const auto later = rises_.lower_bound(order);
  return later == rises_.begin() ? 0 : std::prev(later)->second;
}

}  // namespace bbox::peer
