#include "peer/hearing/intake.h"

#include <algorithm>
#include <bit>

#include "core/log.h"
#include "core/prefetch.h"
#include "ledger/store/keys.h"

namespace bbox::peer {
namespace {

// Checked on the spot even in a flood: a few lost frames ahead, and the default window behind.
constexpr uint32_t kShortGap = 8;
constexpr uint32_t kShortLag = 64;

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
    default:
      return Verdict::unknown_sensor;
  }
}

bool includes(const std::vector<ledger::Version>& versions, Content content) {
  return std::ranges::count(versions, content, ledger::content_of) != 0;
}

}  // namespace

Result<void> Intake::recover(const ledger::Store& store) {
  // The gap verifier's frames were heard before any later ones in the spool.
  const auto waiting = BBOX_TRY(store.get_message<pb::SpoolSegment>(ledger::keys::gap_frames()))
                           .value_or(pb::SpoolSegment());
  std::vector<std::pair<Frame, Timestamp>> frames;
  for (const pb::SpoolSegment::Heard& heard : waiting.frames()) {
    const auto frame = Frame::parse(heard.frame());
    const ledger::Sensor* sensor = frame ? ledger_.registry().find(frame->sensor()) : nullptr;
    if (sensor == nullptr || frame->index() == 0) continue;
    if (frame->index() > sensor->newest.index) {
      gap_verifier_.add(*frame, from_unix_ms(heard.received_ms()), sensor->newest, group_);
    } else {
      frames.emplace_back(*frame, from_unix_ms(heard.received_ms()));
    }
  }
  BBOX_TRY(spool_.recover(store, [&](const Frame& frame) -> Result<void> {
    const ledger::Sensor* sensor = ledger_.registry().find(frame.sensor());
    if (sensor == nullptr)
      return fail("the spool holds a frame of sensor {}, which the ledger does not know",
                  frame.sensor().hex());
    heard_from(*sensor).note(frame, group_.reorder_window);
    return {};
  }));
  // The ledger has passed these, and so can vouch for them at once.
  for (const auto& [frame, received] : frames) {
    const ledger::Sensor& sensor = *ledger_.registry().find(frame.sensor());
    if (on_one_chain(frame.anchor(), BBOX_TRY(ledger_.history().key_near(sensor, frame.index()))))
      BBOX_TRY(keep(sensor, frame, received, true, 0, {}));
  }
  return {};
}

Result<void> Intake::hear(std::span<const net::Datagram> datagrams, Instant now) {
  std::vector<Frame> frames;
  std::vector<Timestamp> times;
  for (const auto& [bytes, received] : datagrams) {
    ByteView rest = bytes;
    do {
      const auto frame = Frame::parse(rest);
      if (!frame) {
        count(frame.error() == FrameError::newer_version ? Verdict::newer_version
                                                         : Verdict::malformed,
              nullptr);
        break;
      }
      rest.remove_prefix(frame->bytes().size());
      frames.push_back(*frame);
      times.push_back(received);
    } while (!rest.empty());
  }

  std::array<SelfCheck, kStretch> checks;
  for (size_t i = 0; i < frames.size(); ++i) {
    if (const auto stretch = stretch_at(frames, frames[i]); !stretch.empty()) {
      ledger_.registry().prefetch(stretch, &Frame::sensor,
                                  [&](uint32_t number) { prefetch_heard(number); });
      spool_.prefetch(stretch);
      self_check(stretch, std::span(checks).first(stretch.size()));
    }
    count(BBOX_TRY(take(frames[i], checks.at(i % kStretch), times[i], now)), &frames[i]);
  }
  return {};
}

Result<void> Intake::reconsider(Timestamp since, Instant now) {
  for (const auto& [bytes, received] : unenrolled_.take_since(since)) {
    const Verdict verdict =
        BBOX_TRY(take(Frame(bytes), SelfCheck::of(Frame(bytes)), received, now));
    if (is_kept(verdict)) count(verdict, nullptr);
  }
  return {};
}

Result<Verdict> Intake::take(const Frame& frame, const SelfCheck& self, Timestamp received,
                             Instant now) {
  const auto sensor =
      ledger_.registry().admit(frame.sensor(), group_.name, frame.flags(), frame.index());
  // A group that has let a sensor go commits what it has heard, and hears no more.
  if (sensor && (*sensor)->group == group_.name) return judge(**sensor, frame, self, received, now);
  const Verdict verdict = sensor ? Verdict::wrong_group : verdict_for(sensor.error());
  if (verdict == Verdict::unknown_sensor || verdict == Verdict::wrong_group)
    unenrolled_.add(frame.bytes(), received);
  return verdict;
}

Result<Verdict> Intake::judge(const ledger::Sensor& sensor, const Frame& frame,
                              const SelfCheck& self, Timestamp received, Instant now) {
  HeardIndexes& indexes = heard_from(sensor);
  if (const auto redundant = indexes.redundancy(frame, group_.reorder_window)) return *redundant;

  const bool ahead = frame.index() > indexes.newest().index;
  const uint32_t cost = distance(frame.anchor(), indexes.newest());
  const bool affordable = cost <= (ahead ? kShortGap : kShortLag) || waste_.open(now);
  if (ahead && (cost > group_.max_verifications || !affordable)) {
    if (!self.tag_matches) return Verdict::wrong_tag;
    return gap_verifier_.add(frame, received, indexes.newest(), group_,
                             std::max(indexes.last_heard, sensor.last_heard));
  }
  if (!affordable) return Verdict::too_old;

  const Verdict verdict = indexes.verifier().check(frame, self);
  // A frame with a wrong tag has made its key public all the same.
  if (verdict == Verdict::wrong_tag) indexes.learn(frame.anchor(), group_.reorder_window);
  if (is_kept(verdict))
    return keep(sensor, frame, received, verdict == Verdict::late, gap_verifier_.next_order(), now);
  if (cost > kShortGap) waste_.spend(cost, now);
  return verdict;
}

// The frame must be authentic.
Result<Verdict> Intake::keep(const ledger::Sensor& sensor, const Frame& frame, Timestamp received,
                             bool late, uint64_t order, Instant now) {
  HeardIndexes& indexes = heard_from(sensor);
  indexes.last_heard = received;
  if (spool_.full()) {
    indexes.learn(frame.anchor(), group_.reorder_window);
    return Verdict::spool_full;
  }
  indexes.note(frame, group_.reorder_window);
  const std::vector<ledger::Version> committed =
      BBOX_TRY(committed_versions(sensor, frame.index()));
  if (late ? !committed.empty() : includes(committed, frame.content())) return Verdict::replayed;
  if (SpooledFrame* held = spool_.add(frame, received, late)) awaiting_gap_.add(*held, order, now);
  return late ? Verdict::late : Verdict::accepted;
}

Result<void> Intake::advance(const ledger::Store& store, Instant now) {
  gap_verifier_.work(now);
  BBOX_TRY(collect_verified_gaps(now));
  awaiting_gap_.review(now);
  const std::vector<SpooledFrame*> loaded = BBOX_TRY(spool_.refill(store));
  for (SpooledFrame* const& held : loaded) {
    ledger_.registry().prefetch(
        stretch_at(loaded, held),
        [](const SpooledFrame* coming) { return coming->frame().sensor(); },
        [](uint32_t /*number*/) {});
    BBOX_TRY(uncommitted(held->frame())) ? ready_(*held, now) : spool_.erase(*held);
  }
  return {};
}

Result<void> Intake::collect_verified_gaps(Instant now) {
  if (!gap_verifier_.has_settled()) return {};
  const GapVerifier::Settled settled = gap_verifier_.take_settled();
  count(Verdict::wrong_chain, nullptr, settled.forged);
  count(Verdict::lane_full, nullptr, settled.evicted);
  // Each is late or not as it was when it was heard, whatever has been learnt since.
  for (const GapVerifier::Waiting& waiting : settled.authentic) {
    const Frame frame(waiting.frame);
    const ledger::Sensor& sensor = *ledger_.registry().find(frame.sensor());
    awaiting_gap_.proven(waiting, group_.reorder_window);
    const bool spooled = spool_.find(frame.sensor(), frame.index(), frame.content()) != nullptr;
    count(spooled
              ? Verdict::replayed
              : BBOX_TRY(keep(sensor, frame, waiting.received, waiting.late, waiting.order, now)),
          &frame);
  }
  return {};
}

Result<pb::Reason> Intake::check_key(const ledger::Sensor& sensor, const Anchor& anchor,
                                     uint32_t& hashes_left, Instant now) {
  HeardIndexes& indexes = heard_from(sensor);
  Anchor known = indexes.newest();
  if (const SpooledFrame* heard = spool_.first_version(sensor.id(), anchor.index)) {
    known = heard->frame().anchor();
  } else {
    const Anchor committed = BBOX_TRY(ledger_.history().key_near(sensor, anchor.index));
    if (distance(anchor, committed) < distance(anchor, known)) known = committed;
  }
  if (distance(anchor, known) > hashes_left) return pb::TOO_COSTLY;
  hashes_left -= distance(anchor, known);
  if (!on_one_chain(anchor, known)) return pb::WRONG_CHAIN;

  gap_verifier_.learn(sensor.id(), anchor);
  BBOX_TRY(collect_verified_gaps(now));
  indexes.learn(anchor, group_.reorder_window);
  return pb::VALID;
}

void Intake::prefetch(std::span<const ledger::Run> runs) const {
  ledger_.registry().prefetch(runs, &ledger::Run::sensor,
                              [&](uint32_t number) { prefetch_heard(number); });
}

void Intake::prefetch_heard(uint32_t number) const {
  if (number < heard_.size()) bbox::prefetch(heard_[number]);
}

HeardIndexes& Intake::heard_from(const ledger::Sensor& sensor) {
  while (heard_.size() <= sensor.number)
    heard_.emplace_back(ledger_.registry().at(heard_.size()).public_key);
  HeardIndexes& indexes = heard_[sensor.number];
  indexes.learn(sensor.newest, group_.reorder_window);
  return indexes;
}

Result<bool> Intake::uncommitted(const Frame& frame) const {
  return !includes(
      BBOX_TRY(committed_versions(*ledger_.registry().find(frame.sensor()), frame.index())),
      frame.content());
}

Result<std::vector<ledger::Version>> Intake::committed_versions(const ledger::Sensor& sensor,
                                                                uint32_t index) const {
  if (index > sensor.newest.index) return std::vector<ledger::Version>();
  return ledger_.history().versions(sensor, index, index);
}

void Intake::count(Verdict verdict, const Frame* frame, uint64_t frames) {
  uint64_t& total = counts_.at(static_cast<size_t>(verdict));
  const uint64_t before = std::exchange(total, total + frames);
  // A line each time that the count doubles.
  if (is_kept(verdict) || verdict == Verdict::deferred ||
      std::bit_width(before) == std::bit_width(total))
    return;
  std::string detail = frame != nullptr ? fmt::format(", from sensor {} at index {}",
                                                      frame->sensor().hex(), frame->index())
                                        : "";
  if (verdict == Verdict::newer_version)
    detail = fmt::format(": this bbox reads frame version {}", sensor::kFrameVersion);
  if (verdict == Verdict::spool_full) {
    log::error(
        "the spool is full, and readings are being lost ({} so far); restore the orderers, or "
        "raise spool_mib",
        total);
  } else {
    log::warn("dropped a frame as {} ({} so far){}", name_of(verdict), total, detail);
  }
}

}  // namespace bbox::peer
