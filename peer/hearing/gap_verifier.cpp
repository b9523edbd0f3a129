#include "peer/hearing/gap_verifier.h"

#include <algorithm>

#include "ledger/blocks/readings.h"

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

Verdict GapVerifier::add(const Frame& frame, Timestamp received, const Anchor& known,
                         const msp::Group& limits, Timestamp last_heard) {
  const Anchor anchor = frame.anchor();
  if (!make_room()) return Verdict::lane_full;
  Candidates& candidates = candidates_of(frame.sensor());

  const auto distance_to = [&](const Candidate& candidate) {
    return candidate.frames.empty() ? UINT32_MAX : distance(anchor, candidate.indexes.newest());
  };
  const auto nearest = std::ranges::min_element(candidates, {}, distance_to);
  if (nearest != candidates.end() && distance_to(*nearest) <= kCandidateReach &&
      on_one_chain(anchor, nearest->indexes.newest())) {
    return extend(*nearest, frame, received, limits);
  }

  Candidate& candidate =
      candidates.emplace_back(Candidate{HeardIndexes(ChainKey()), {}, anchor, known, {}});
  candidate.plausible = last_heard != Timestamp() &&
                        candidate.remaining() > limits.max_verifications &&
                        candidate.remaining() * kFastestPace <= received - last_heard;
  candidate.indexes.note(frame, limits.reorder_window);
  hold(candidate, {Bytes(frame.bytes()), received, false});
  if (candidates.size() <= kCandidatesPerSensor) return Verdict::deferred;
  // A real sensor goes on sending, so a lone frame is the first to go, and then the costliest.
  const auto victim = std::ranges::max_element(candidates, {}, [](const Candidate& other) {
    return std::tuple(!other.frames.empty(), other.frames.size() == 1, other.remaining());
  });
  evict(frame.sensor(), victim);
  return Verdict::deferred;
}

Verdict GapVerifier::extend(Candidate& candidate, const Frame& frame, Timestamp received,
                            const msp::Group& limits) {
  if (const auto redundant = candidate.indexes.redundancy(frame, limits.reorder_window))
    return *redundant;
  hold(candidate,
       {Bytes(frame.bytes()), received, frame.index() < candidate.indexes.newest().index});
  candidate.indexes.note(frame, limits.reorder_window);

  return Verdict::deferred;
}

bool GapVerifier::may_expose(const SensorId& sensor, uint32_t index, uint64_t order) const {
  const auto found = sensors_.find(sensor);
  return found != sensors_.end() &&
         std::ranges::any_of(found->second, [&](const Candidate& candidate) {
           return candidate.plausible && candidate.frames.front().exposes(index, order);
         });
}

size_t GapVerifier::frames_in(const Candidates& candidates) {
  size_t frames = 0;
  for (const Candidate& candidate : candidates) frames += candidate.frames.size();
  return frames;
}

void GapVerifier::hold(Candidate& candidate, Waiting waiting) {
  const SensorId sensor = Frame(waiting.frame).sensor();
  const size_t load = frames_in(sensors_.at(sensor));
  loads_.erase({load, sensor});
  loads_.emplace(load + 1, sensor);
  waiting.order = next_order();
  candidate.frames.push_back(std::move(waiting));
  ++frames_;
  changed_ = true;
}

void GapVerifier::remove(const SensorId& sensor, Candidates::iterator candidate) {
  Candidates& candidates = sensors_.at(sensor);
  loads_.erase({frames_in(candidates), sensor});
  frames_ -= candidate->frames.size();
  changed_ = true;
  candidates.erase(candidate);
  if (const size_t load = frames_in(candidates); load > 0) loads_.emplace(load, sensor);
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
  while (!turns_.empty() && spent < kHashesPerStep && budget_.open(now)) {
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
           std::ranges::any_of(candidate.frames, [&](const Waiting& waiting) {
             return Frame(waiting.frame).anchor() == anchor;
           });
  });
  if (candidate != found->second.end()) finish(sensor, candidate, true);
}

void GapVerifier::finish(const SensorId& sensor, Candidates::iterator candidate, bool authentic) {
  if (authentic) {
    // Whoever heard these could make any frame below them.
    if (!candidate->frames.empty()) mark_late_below(candidate->frames.front(), sensors_.at(sensor));
    std::ranges::move(candidate->frames, std::back_inserter(settled_.authentic));
    for (const Anchor& passed : candidate->waypoints)
      waypoints_[sensor].emplace(passed.index, passed.key);
  } else {
    settled_.forged += candidate->frames.size();
  }
  remove(sensor, candidate);
}

void GapVerifier::mark_late_below(const Waiting& proven, Candidates& candidates) {
  for (Candidate& candidate : candidates) {
    for (Waiting& waiting : candidate.frames)
      waiting.late = waiting.late || proven.exposes(Frame(waiting.frame).index(), waiting.order);
  }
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
  pb::SpoolSegment snapshot;
  for (const auto& [sensor, candidates] : sensors_) {
    for (const Candidate& candidate : candidates) {
      for (const Waiting& waiting : candidate.frames) {
        pb::SpoolSegment::Heard& heard = *snapshot.add_frames();
        heard.set_frame(waiting.frame);
        heard.set_received_ms(unix_ms(waiting.received));
      }
    }
  }
  return snapshot;
}

}  // namespace bbox::peer
