#include "peer/lane.h"

#include <algorithm>

#include "ledger/readings.h"

namespace bbox::peer {
namespace {

constexpr uint32_t kHashesPerTurn = 1'024;
constexpr uint32_t kHashesPerStep = 8 * kHashesPerTurn;
constexpr uint32_t kWaypointSpacing = ledger::kMaxHashesPerTransaction / 4;
// A frame further than this from a strand starts one of its own.
constexpr uint32_t kStrandReach = 64;
constexpr Milliseconds kFastestPace = 1ms;

}  // namespace

std::optional<Instant> Lane::next_work() const {
  return turns_.empty() ? std::nullopt : std::optional(budget_.opens_at());
}

Lane::Strands& Lane::strands_of(const SensorId& sensor) {
  const auto [entry, fresh] = sensors_.try_emplace(sensor);
  if (fresh) turns_.push_back(sensor);
  return entry->second;
}

Verdict Lane::add(const Frame& frame, Timestamp received, const Anchor& known,
                  const msp::Group& limits, Timestamp last_heard) {
  const Anchor anchor = frame.anchor();
  if (!make_room()) return Verdict::lane_full;
  Strands& strands = strands_of(frame.sensor());

  const auto distance_to = [&](const Strand& strand) {
    return strand.frames.empty() ? UINT32_MAX : distance(anchor, strand.track.newest());
  };
  const auto nearest = std::ranges::min_element(strands, {}, distance_to);
  if (nearest != strands.end() && distance_to(*nearest) <= kStrandReach &&
      on_one_chain(anchor, nearest->track.newest())) {
    return extend(*nearest, frame, received, limits);
  }

  Strand& strand = strands.emplace_back(Strand{Track(ChainKey()), {}, anchor, known, {}});
  strand.plausible = last_heard != Timestamp() && strand.remaining() > limits.max_verifications &&
                     strand.remaining() * kFastestPace <= received - last_heard;
  strand.track.note(frame, limits.reorder_window);
  hold(strand, {Bytes(frame.bytes()), received, false});
  if (strands.size() <= kStrandsPerSensor) return Verdict::deferred;
  // A real sensor goes on sending, so a lone frame is the first to go, and then the costliest.
  const auto victim = std::ranges::max_element(strands, {}, [](const Strand& other) {
    return std::tuple(!other.frames.empty(), other.frames.size() == 1, other.remaining());
  });
  evict(frame.sensor(), victim);
  return Verdict::deferred;
}

Verdict Lane::extend(Strand& strand, const Frame& frame, Timestamp received,
                     const msp::Group& limits) {
  if (const auto redundant = strand.track.redundancy(frame, limits.reorder_window))
    return *redundant;
  hold(strand, {Bytes(frame.bytes()), received, frame.index() < strand.track.newest().index});
  strand.track.note(frame, limits.reorder_window);

  return Verdict::deferred;
}

bool Lane::doubts(const SensorId& sensor, uint32_t index, uint64_t order) const {
  const auto found = sensors_.find(sensor);
  return found != sensors_.end() && std::ranges::any_of(found->second, [&](const Strand& strand) {
           return strand.plausible && strand.frames.front().exposes(index, order);
         });
}

size_t Lane::frames_in(const Strands& strands) {
  size_t frames = 0;
  for (const Strand& strand : strands) frames += strand.frames.size();
  return frames;
}

void Lane::hold(Strand& strand, Waiting waiting) {
  const SensorId sensor = Frame(waiting.frame).sensor();
  const size_t load = frames_in(sensors_.at(sensor));
  loads_.erase({load, sensor});
  loads_.emplace(load + 1, sensor);
  waiting.order = next_order();
  strand.frames.push_back(std::move(waiting));
  ++frames_;
  changed_ = true;
}

void Lane::remove(const SensorId& sensor, Strands::iterator strand) {
  Strands& strands = sensors_.at(sensor);
  loads_.erase({frames_in(strands), sensor});
  frames_ -= strand->frames.size();
  changed_ = true;
  strands.erase(strand);
  if (const size_t load = frames_in(strands); load > 0) loads_.emplace(load, sensor);
}

bool Lane::make_room() {
  if (frames_ < kMaxFrames) return true;
  const auto [load, sensor] = *loads_.rbegin();
  if (load == 1) return false;
  evict(sensor, std::ranges::max_element(sensors_.at(sensor), {}, [](const Strand& strand) {
          return strand.frames.size();
        }));
  return true;
}

void Lane::evict(const SensorId& sensor, Strands::iterator strand) {
  settled_.evicted += strand->frames.size();
  remove(sensor, strand);
}

void Lane::work(Instant now) {
  uint32_t spent = 0;
  while (!turns_.empty() && spent < kHashesPerStep && budget_.open(now)) {
    const SensorId sensor = turns_.front();
    turns_.pop_front();
    Strands& strands = sensors_.at(sensor);
    if (strands.empty()) {
      sensors_.erase(sensor);

      continue;
    }
    turns_.push_back(sensor);

    Strand& strand = strands.front();
    const uint32_t to_waypoint = (strand.cursor.index - 1) % kWaypointSpacing + 1;
    const uint32_t hashes = std::min({kHashesPerTurn, strand.remaining(), to_waypoint});
    strand.cursor = strand.cursor.at(strand.cursor.index - hashes);
    spent += std::max(hashes, 1U);
    if (strand.remaining() == 0) {
      finish(sensor, strands.begin(), strand.cursor == strand.target);
      continue;
    }
    if (strand.cursor.index % kWaypointSpacing == 0) strand.waypoints.push_back(strand.cursor);
    strands.splice(strands.end(), strands, strands.begin());
  }
  budget_.spend(spent, now);
}

void Lane::vouch(const SensorId& sensor, const Anchor& anchor) {
  const auto found = sensors_.find(sensor);
  if (found == sensors_.end()) return;
  const auto strand = std::ranges::find_if(found->second, [&](const Strand& candidate) {
    return anchor.index <= candidate.track.newest().index &&
           std::ranges::any_of(candidate.frames, [&](const Waiting& waiting) {
             return Frame(waiting.frame).anchor() == anchor;
           });
  });
  if (strand != found->second.end()) finish(sensor, strand, true);
}

void Lane::finish(const SensorId& sensor, Strands::iterator strand, bool authentic) {
  if (authentic) {
    // Whoever heard these could make any frame below them.
    if (!strand->frames.empty()) mark_late_below(strand->frames.front(), sensors_.at(sensor));
    std::ranges::move(strand->frames, std::back_inserter(settled_.authentic));
    for (const Anchor& passed : strand->waypoints)
      waypoints_[sensor].emplace(passed.index, passed.key);
  } else {
    settled_.forged += strand->frames.size();
  }
  remove(sensor, strand);
}

void Lane::mark_late_below(const Waiting& proven, Strands& strands) {
  for (Strand& strand : strands) {
    for (Waiting& waiting : strand.frames)
      waiting.late = waiting.late || proven.exposes(Frame(waiting.frame).index(), waiting.order);
  }
}

std::optional<Anchor> Lane::waypoint(const SensorId& sensor, const Anchor& committed,
                                     const Anchor& goal, uint32_t reach) {
  if (reach < kWaypointSpacing) return std::nullopt;
  std::map<uint32_t, ChainKey>& known = waypoints_[sensor];
  known.erase(known.begin(), known.upper_bound(committed.index));
  if (const auto above = known.upper_bound(committed.index + reach); above != known.begin()) {
    return Anchor{std::prev(above)->first, std::prev(above)->second};
  }
  Strands& strands = strands_of(sensor);
  if (std::ranges::none_of(strands, [](const Strand& strand) { return strand.frames.empty(); })) {
    strands.push_back({Track(ChainKey()), {}, goal, committed, {}});
  }
  return std::nullopt;
}

std::optional<pb::SpoolSegment> Lane::take_snapshot() {
  if (!std::exchange(changed_, false)) return std::nullopt;
  pb::SpoolSegment snapshot;
  for (const auto& [sensor, strands] : sensors_) {
    for (const Strand& strand : strands) {
      for (const Waiting& waiting : strand.frames) {
        pb::SpoolSegment::Heard& heard = *snapshot.add_frames();
        heard.set_frame(waiting.frame);
        heard.set_received_ms(unix_ms(waiting.received));
      }
    }
  }
  return snapshot;
}

}  // namespace bbox::peer
