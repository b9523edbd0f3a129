#include "peer/hearing/intake.h"

#include <algorithm>
#include <bit>

#include "core/log.h"
#include "core/prefetch.h"
#include "ledger/state/proof.h"

namespace bbox::peer {
namespace {

// Checked on the spot even in a flood, which could push them out of the gap verifier: twice what
// the firmware skips after a power cut, and the default window behind.
constexpr uint32_t kShortGap = 128;
constexpr uint32_t kShortLag = 64;
constexpr size_t kHeldRecordsPerStep = 64;

Verdict verdict_for(pb::Reason reason) {
  switch (reason) {
    case pb::WRONG_GROUP:
      return Verdict::wrong_group;
    case pb::REVOKED:
      return Verdict::revoked;
    case pb::WRONG_FLAGS:
      return Verdict::wrong_flags;
    case pb::INDEX_OUT_OF_RANGE:
      return Verdict::index_out_of_range;
    case pb::BELOW_FLOOR:
      return Verdict::below_floor;
    default:
      return Verdict::unknown_sensor;
  }
}

Verdict verdict_for(FrameError error) {
  if (error == FrameError::too_long) return Verdict::too_long;
  return error == FrameError::newer_version ? Verdict::newer_version : Verdict::malformed;
}

}  // namespace

Result<void> Intake::hear(std::span<const net::Datagram> datagrams, Instant now) {
  std::vector<Frame>& frames = frames_;
  std::vector<Hearing>& origins = origins_;
  frames.clear();
  origins.clear();
  for (const net::Datagram& datagram : datagrams) {
    ByteView rest = datagram.bytes;
    const Stamp received =
        clock_.stamp({datagram.arrived == Instant() ? now : datagram.arrived, datagram.received});
    do {
      const auto frame = Frame::parse(rest);
      if (!frame) {
        count(verdict_for(frame.error()), nullptr);
        break;
      }
      rest.remove_prefix(frame->bytes().size());
      frames.push_back(*frame);
      origins.push_back(
          {.received = received, .provisional = false, .acknowledged = datagram.acknowledged});
    } while (!rest.empty());
  }

  std::array<SelfCheck, kStretch> checks;
  for (size_t i = 0; i < frames.size(); ++i) {
    if (const auto stretch = stretch_at(frames, frames[i]); !stretch.empty()) {
      keys_.prefetch(stretch, &Frame::sensor);
      spool_.prefetch(stretch);
      self_check(stretch, std::span(checks).first(stretch.size()),
                 [this](const Frame& frame) { return tag_key_of(frame); });
    }
    const Verdict verdict = BBOX_TRY(take(frames[i], checks[i % kStretch], origins[i], now));
    count(verdict, &frames[i]);
    if (origins[i].acknowledged) note_acknowledged(frames[i], origins[i], verdict);
  }
  return {};
}

const TagKey* Intake::tag_key_of(const Frame& frame) const {
  const ledger::Sensor* sensor = ledger_.registry().find(frame.sensor());
  return sensor != nullptr ? keyring_.find(*sensor) : nullptr;
}

void Intake::note_acknowledged(const Frame& frame, const Hearing& origin, Verdict verdict) {
  if (verdict == Verdict::deferred) ++acknowledged_waiting_;
  // It may also repeat a frame that came by another link, and waits unsaved.
  if (verdict == Verdict::deferred || (verdict == Verdict::replayed && waiting() > 0))
    held_.cover(frame, origin);
}

void Intake::count_checked(const Arrival& arrival, Verdict verdict) {
  count(verdict, &arrival.frame);
  if (arrival.hearing.acknowledged && acknowledged_waiting_ > 0) --acknowledged_waiting_;
}

bool Intake::can_acknowledge() const {
  return !spool_.full() && acknowledged_waiting_ < LookupQueue::kMaxFrames / 2;
}

bool Intake::key_pending(const ledger::Sensor& sensor, uint32_t index) const {
  return backlog_ || held_.has_due(sensor.id()) || keyring_.lacks(sensor) ||
         lookups_.holds_keyed_above(sensor.id(), index) ||
         gap_verifier_.exposure(sensor.id(), index) != GapVerifier::Exposure::none;
}

bool Intake::can_verify(const SensorId& id) const {
  const ledger::Sensor* sensor = ledger_.registry().find(id);
  return sensor != nullptr && sensor->group == group_.name && !keyring_.lacks(*sensor);
}

// Those in memory come first, since they have the highest keys. What is only on disk is then late.
Result<void> Intake::reconsider(Instant now) {
  parked_.reconsider(keys_);
  held_.reconsider([&](const SensorId& id) { return can_verify(id); });
  for (const WaitingFrame& held :
       unenrolled_.take([&](const Frame& frame) { return can_verify(frame.sensor()); }))
    BBOX_TRY(take_held(held, now));
  return {};
}

Result<void> Intake::take_held(const WaitingFrame& held, Instant now) {
  const Frame frame = held.frame();
  Hearing origin = held.hearing;
  origin.provisional = true;
  const Verdict verdict =
      BBOX_TRY(take(frame, SelfCheck::of(frame, tag_key_of(frame)), origin, now));
  if (is_kept(verdict)) count(verdict, nullptr);
  return {};
}

Intake::Arrival Intake::resume(const WaitingFrame& waiting) const {
  return {*ledger_.registry().find(waiting.frame().sensor()), waiting.frame(), waiting.hearing,
          waiting.order};
}

// `origin` says when it was received and whether acknowledged, and is provisional if it was held.
Result<Verdict> Intake::take(const Frame& frame, const SelfCheck& self, const Hearing& origin,
                             Instant now) {
  const auto admitted =
      ledger_.registry().admit(frame.sensor(), group_.name, frame.flags(), frame.index());
  // A group that has let a sensor go commits what it has heard, and hears no more.
  if (!admitted || (*admitted)->group != group_.name)
    return turn_away(frame, self, origin, admitted ? pb::WRONG_GROUP : admitted.error());
  const ledger::Sensor& sensor = **admitted;
  if (frame.index() < sensor.lowest_index) return Verdict::index_out_of_range;
  if (keyring_.lacks(sensor)) {
    unenrolled_.add(frame, origin);
    held_.add(frame, origin);
    return Verdict::awaiting_tag_key;
  }
  if (sensor.keyed() && !self.tag_matches) return Verdict::wrong_tag;

  const HeardIndexes& indexes = keys_.of(sensor);
  const auto redundant = indexes.redundancy(frame, group_.reorder_window);
  // The first rules keep no frame behind the window, and no late rival.
  if (redundant && !witness_.gives_proofs()) return *redundant;
  if (redundant && echoes_.find(frame.short_tag())) return Verdict::replayed;
  Hearing hearing = witness_.hearing_of(frame, origin.received, indexes.newest().index, now);
  hearing.provisional = hearing.provisional || origin.provisional;
  hearing.acknowledged = origin.acknowledged;
  hearing.decided =
      !backlog_ && !(sensor.keyed() && lookups_.holds_keyed_above(frame.sensor(), frame.index()));
  return judge({sensor, frame, hearing, ++heard_}, self, redundant.has_value(), now);
}

Verdict Intake::turn_away(const Frame& frame, const SelfCheck& self, const Hearing& origin,
                          pb::Reason reason) {
  if (reason == pb::WRONG_FLAGS &&
      ledger_.registry().find(frame.sensor())->keyed() != frame.keyed())
    return frame.keyed() ? Verdict::unexpectedly_keyed : Verdict::not_keyed;
  const Verdict verdict = verdict_for(reason);
  if ((verdict == Verdict::unknown_sensor || verdict == Verdict::wrong_group) &&
      (self.tag_matches || frame.keyed())) {
    unenrolled_.add(frame, origin);
    if (origin.acknowledged) held_.add(frame, origin);
  }
  return verdict;
}

// A keyed frame has shown that it comes from a holder of the tag key, so it pushes out no other.
Verdict Intake::await_gap(WaitingFrame waiting, const Anchor& known, Duration silence) {
  if (!waiting.frame().keyed() || gap_verifier_.has_place_for(waiting.frame()))
    return gap_verifier_.add(std::move(waiting), known, silence);
  waiting.hearing.decided = false;
  if (!lookups_.add(std::move(waiting))) count(Verdict::too_old, nullptr);
  return Verdict::deferred;
}

Result<Verdict> Intake::judge(const Arrival& arrival, const SelfCheck& self, bool redundant,
                              Instant now) {
  const Frame& frame = arrival.frame;
  const HeardIndexes& indexes = keys_.of(arrival.sensor);
  const bool ahead = frame.index() > indexes.newest().index;
  const uint32_t cost = distance(frame.anchor(), indexes.newest());
  const bool affordable = cost <= (ahead ? kShortGap : kShortLag) || waste_.open(now);
  const bool too_far = ahead && cost > group_.max_verifications;
  const bool needs_disk = redundant && frame.index() <= arrival.sensor.newest.index;
  if (!affordable || too_far || needs_disk || (redundant && cost > kShortLag)) {
    if (!self.tag_matches) return Verdict::wrong_tag;
    if (!ahead) return witness_.gives_proofs() ? look_up_or_queue(arrival, now) : Verdict::too_old;
    return await_gap(arrival.waiting(), indexes.newest(), indexes.silence(now));
  }

  const Verdict verdict = indexes.verifier().check(frame, self);
  // A frame with a wrong tag has made its key public all the same.
  if (verdict == Verdict::wrong_tag) keys_.learn(arrival.sensor, frame.anchor());
  if (is_kept(verdict)) return keep(arrival, now);
  if (cost > kShortGap) waste_.spend(cost, now);
  return verdict;
}

Result<Verdict> Intake::look_up_or_queue(Arrival arrival, Instant now) {
  if (lookups_.is_idle(now)) return look_up(arrival, now);
  // By its turn there will be no telling what the gap verifier made of those before it.
  arrival.hearing.decided = arrival.hearing.decided &&
                            gap_verifier_.exposure(arrival.frame.sensor(), arrival.frame.index()) ==
                                GapVerifier::Exposure::none;
  if (!lookups_.add(arrival.waiting())) count(Verdict::too_old, nullptr);
  return Verdict::deferred;
}

// The frame's tag must match.
Result<Verdict> Intake::look_up(const Arrival& arrival, Instant now) {
  const Anchor anchor = arrival.frame.anchor();
  const Anchor known = BBOX_TRY(keys_.nearest(arrival.sensor, anchor));
  const uint32_t hashes = distance(anchor, known);
  // It lies in a long gap that the ledger has yet to cross.
  if (hashes > std::max(group_.max_verifications, ledger::History::kMilestoneSpacing)) {
    lookups_.spend(0, 0, now);
    const bool ahead = anchor.index > known.index;
    return await_gap(arrival.waiting(), ahead ? known : arrival.sensor.newest, {});
  }
  const uint64_t pages = ledger_.history().pages_read();
  const Verdict verdict =
      on_one_chain(anchor, known) ? BBOX_TRY(keep(arrival, now)) : Verdict::wrong_chain;
  lookups_.spend(ledger_.history().pages_read() - pages, hashes, now);
  return verdict;
}

// The frame must be authentic.
Result<Verdict> Intake::keep(const Arrival& arrival, Instant now, Room room) {
  const auto& [sensor, frame, given, order] = arrival;
  HeardIndexes& indexes = keys_.of(sensor);
  if (given.timing == Timing::in_time) indexes.heard_at(now);
  if (given.acknowledged) {
    room = Room::granted;
    note_skip(sensor, indexes.newest().index, frame.index());
  }
  // The usual frame is the first at its index, and so has no rival to look for.
  const bool is_first =
      frame.index() > indexes.newest().index && given.timing == Timing::in_time && !spool_.full();
  const std::optional<Verdict> dropped =
      is_first ? std::nullopt : BBOX_TRY(reason_to_drop(arrival, room));
  if (dropped && *dropped != Verdict::replayed) {
    keys_.learn(sensor, frame.anchor());
    return *dropped;
  }
  indexes.note(frame, group_.reorder_window);
  echoes_.add(frame.short_tag());
  if (dropped) return *dropped;

  const auto exposure = given.decided ? gap_verifier_.exposure(frame.sensor(), frame.index(), order)
                                      : GapVerifier::Exposure::none;
  Hearing hearing = given;
  hearing.decided = given.decided && exposure == GapVerifier::Exposure::none;
  if (SpooledFrame* held = spool_.add(frame, hearing))
    awaiting_gap_.add(*held, order, exposure, now);
  return hearing.timing == Timing::in_time ? Verdict::accepted : Verdict::late;
}

// MQTT does not tell a client that its queue has overflowed. This is the only trace.
void Intake::note_skip(const ledger::Sensor& sensor, uint32_t newest, uint32_t index) {
  if (newest == 0 || index <= newest + 1) return;
  const uint64_t before =
      std::exchange(skipped_by_brokers_, skipped_by_brokers_ + index - newest - 1);
  if (std::bit_width(before) == std::bit_width(skipped_by_brokers_)) return;
  log::warn(
      "a broker skipped readings {} to {} of {} ({} so far): they were lost on the way to it, or "
      "its queue for this peer was full; see its max_queued_messages",
      sensor.offset + newest + 1, sensor.offset + index - 1, sensor.full_name(),
      skipped_by_brokers_);
}

Result<std::optional<Verdict>> Intake::reason_to_drop(const Arrival& arrival, Room room) {
  const auto& [sensor, frame, hearing, order] = arrival;
  if (room == Room::if_left && spool_.full()) return std::optional(Verdict::spool_full);
  const Rivalry found = BBOX_TRY(rivalry_of(sensor, frame, hearing, nullptr));
  if (found.verdict || room == Room::granted || !witness_.gives_proofs() || sensor.keyed())
    return found.verdict;
  // Anyone can make these without end, so they leave room for new readings.
  const bool suspect = found.rivals > 0 || hearing.timing == Timing::behind_window ||
                       (spool_.has_frames_on_disk_only() &&
                        keys_.of(sensor).redundancy(frame, group_.reorder_window));
  return suspect && 2 * spool_.bytes() >= spool_.limit() ? std::optional(Verdict::spool_full)
                                                         : std::nullopt;
}

Result<Intake::Rivalry> Intake::rivalry_of(const ledger::Sensor& sensor, const Frame& frame,
                                           const Hearing& hearing, const SpooledFrame* itself) {
  const uint32_t most =
      witness_.gives_proofs() ? ledger::versions_per_peer(ledger_.config().rules) : UINT32_MAX;
  uint32_t rivals = 0;
  for (const SpooledFrame* held = spool_.first_version(frame.sensor(), frame.index());
       held != nullptr && rivals <= most; held = spool_.next_version(*held)) {
    if (held == itself) continue;
    if (held->frame().content() == frame.content()) return Rivalry{Verdict::replayed};
    ++rivals;
  }
  const std::vector<ledger::Judged> committed =
      frame.index() <= sensor.newest.index
          ? BBOX_TRY(ledger::if_available(ledger_.history().read_one(sensor, frame.index())))
          : std::vector<ledger::Judged>();
  for (const ledger::Judged& other : committed) {
    if (other.content() == frame.content())
      return witness_.can_add_to(other, committed, sensor, hearing) ? Rivalry()
                                                                    : Rivalry{Verdict::replayed};
    if (rivals < most && ledger::is_heard_by(other.version, witness_.self()) &&
        spool_.find(frame.sensor(), frame.index(), other.content()) == nullptr)
      ++rivals;
  }
  if (!witness_.gives_proofs() && hearing.timing != Timing::in_time && !committed.empty())
    return Rivalry{Verdict::replayed};
  return Rivalry{rivals >= most ? std::optional(Verdict::too_many_versions) : std::nullopt, rivals};
}

// On disk a frame could not be compared with the others, so that is done now: the last first, so
// that the first versions stay.
Result<void> Intake::refill_spool(const ledger::Store& store, Instant now) {
  std::vector<SpooledFrame*> loaded = BBOX_TRY(spool_.refill(store));
  std::ranges::reverse(loaded);
  for (SpooledFrame*& held : loaded) {
    ledger_.registry().prefetch(stretch_at(loaded, held), [](const SpooledFrame* coming) {
      return coming->frame().sensor();
    });
    const Frame frame = held->frame();
    const ledger::Sensor& sensor = *ledger_.registry().find(frame.sensor());
    if (held->is_first_version() && frame.index() > sensor.newest.index) continue;
    const auto verdict = BBOX_TRY(rivalry_of(sensor, frame, held->hearing, held)).verdict;
    if (verdict == Verdict::too_many_versions) count(*verdict, &frame);
    if (verdict) spool_.erase(*std::exchange(held, nullptr));
  }
  for (SpooledFrame* held : std::views::reverse(loaded)) {
    if (held != nullptr) ready_(*held, now);
  }
  return {};
}

Result<void> Intake::advance(const ledger::Store& store, Instant now) {
  gap_verifier_.work(now);
  BBOX_TRY(collect_verified_gaps(now));
  awaiting_gap_.review(now);
  while (const std::optional<WaitingFrame> waiting = lookups_.take(now)) {
    const Arrival arrival = resume(*waiting);
    const Verdict verdict = BBOX_TRY(look_up(arrival, now));
    if (verdict != Verdict::deferred) count_checked(arrival, verdict);
  }
  acknowledged_waiting_ = std::min(acknowledged_waiting_, waiting());
  for (size_t records = 0; records < kHeldRecordsPerStep && can_take_held(); ++records) {
    for (const WaitingFrame& held :
         BBOX_TRY(held_.take(store, [&](const SensorId& id) { return can_verify(id); })))
      BBOX_TRY(take_held(held, now));
  }
  if (2 * spool_.bytes() < spool_.limit()) {
    for (const WaitingFrame& parked : BBOX_TRY(parked_.take_frames(store, keys_, now)))
      BBOX_TRY(take_back(parked, now));
  }
  return refill_spool(store, now);
}

Result<void> Intake::take_back(WaitingFrame verified, Instant now) {
  verified.order = ++heard_;
  BBOX_TRY(keep(resume(verified), now, Room::granted));
  return {};
}

std::optional<Instant> Intake::next_work() const {
  if (can_take_held()) return Instant();
  const auto lookup = lookups_.next_work();
  const auto gap = gap_verifier_.next_work();
  return lookup && gap ? std::min(lookup, gap) : std::max(lookup, gap);
}

Result<void> Intake::collect_verified_gaps(Instant now) {
  if (!gap_verifier_.has_settled()) return {};
  const GapVerifier::Settled settled = gap_verifier_.take_settled();
  count(Verdict::wrong_chain, nullptr, settled.forged);
  count(Verdict::lane_full, nullptr, settled.evicted);
  // Each is late or not as it was when it was heard, whatever has been learnt since.
  for (const std::vector<WaitingFrame>& frames : settled.authentic) {
    awaiting_gap_.proven(frames, group_.reorder_window, witness_.gives_proofs());
    for (const WaitingFrame& waiting : frames) {
      const Arrival arrival = resume(waiting);
      count_checked(arrival, BBOX_TRY(keep(arrival, now)));
    }
  }
  return {};
}

Result<pb::Reason> Intake::check_key(const ledger::Sensor& sensor, const Anchor& anchor,
                                     uint32_t& hashes_left, Instant now) {
  const SpooledFrame* heard = spool_.first_version(sensor.id(), anchor.index);
  const Anchor known =
      heard != nullptr ? heard->frame().anchor() : BBOX_TRY(keys_.nearest(sensor, anchor));
  if (distance(anchor, known) > hashes_left) return pb::TOO_COSTLY;
  hashes_left -= distance(anchor, known);
  if (!on_one_chain(anchor, known)) return pb::WRONG_CHAIN;

  gap_verifier_.learn(sensor.id(), anchor);
  BBOX_TRY(collect_verified_gaps(now));
  return pb::VALID;
}

}  // namespace bbox::peer
