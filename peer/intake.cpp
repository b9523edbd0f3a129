#include "peer/intake.h"

#include <algorithm>

#include "core/log.h"

namespace bbox::peer {
namespace {

// The first version heard, and one more as evidence of a conflict.
constexpr uint8_t kMaxVersions = 2;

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
  return spool_.recover(store, [&](const Frame& frame) -> Result<bool> {
    const ledger::Sensor* sensor = ledger_.registry().find(frame.sensor());
    if (sensor == nullptr)
      return fail("the spool holds a frame of sensor {}, which the ledger does not know",
                  frame.sensor().hex());
    track_of(*sensor).learn(frame.anchor());
    return !includes(BBOX_TRY(committed_versions(*sensor, frame.index())), frame.content());
  });
}

Result<void> Intake::hear(ByteView datagram, const msp::Group& group, Timestamp received,
                          Instant now) {
  if (datagram.empty()) count(Verdict::malformed, nullptr);
  while (!datagram.empty()) {
    const auto frame = Frame::parse(datagram);
    if (!frame) {
      count(
          frame.error() == FrameError::newer_version ? Verdict::newer_version : Verdict::malformed,
          nullptr);
      break;
    }
    datagram.remove_prefix(frame->bytes().size());
    count(BBOX_TRY(take(*frame, group, received, now)), &*frame);
  }
  return {};
}

Result<void> Intake::reconsider(const msp::Group& group, Timestamp since, Instant now) {
  for (const auto& [bytes, received] : limbo_.take_since(since)) {
    const Verdict verdict = BBOX_TRY(take(Frame(bytes), group, received, now));
    if (is_kept(verdict)) count(verdict, nullptr);
  }
  return {};
}

Result<Verdict> Intake::take(const Frame& frame, const msp::Group& group, Timestamp received,
                             Instant now) {
  const Verdict verdict = BBOX_TRY(judge(frame, group));
  if (is_kept(verdict)) schedule_.add(spool_.add(frame, received, verdict == Verdict::late), now);
  if (verdict == Verdict::unknown_sensor || verdict == Verdict::wrong_group)
    limbo_.add(frame.bytes(), received);
  return verdict;
}

Result<Verdict> Intake::judge(const Frame& frame, const msp::Group& group) {
  const auto sensor =
      ledger_.registry().admit(frame.sensor(), group.name, frame.flags(), frame.index());
  if (!sensor) return verdict_for(sensor.error());
  // A group that has let a sensor go commits what it has heard, and hears no more.
  if ((*sensor)->group != group.name) return Verdict::wrong_group;
  Track& track = track_of(**sensor);
  const bool first_of_index = frame.index() > track.verifier.newest().index;
  const Verdict verdict = track.verifier.check(frame, group);
  // A frame with a wrong tag has made its key public all the same.
  if (is_kept(verdict) || verdict == Verdict::wrong_tag) track.learn(frame.anchor());
  if (!is_kept(verdict)) return verdict;

  if (!first_of_index) {
    if (spool_.find(frame.sensor(), frame.index(), frame.content()) != spool_.end())
      return Verdict::replayed;
    const std::vector<ledger::Version> committed =
        BBOX_TRY(committed_versions(**sensor, frame.index()));
    if (includes(committed, frame.content())) return Verdict::replayed;
    if (verdict == Verdict::late &&
        !(committed.empty() && spool_.versions(frame.sensor(), frame.index()).empty())) {
      return Verdict::superseded;
    }
  }
  if (verdict == Verdict::accepted && track.versions_of_newest == kMaxVersions)
    return Verdict::too_many_versions;
  if (spool_.full()) return Verdict::spool_full;
  if (verdict == Verdict::accepted) ++track.versions_of_newest;
  return verdict;
}

Result<pb::Reason> Intake::check_key(const ledger::Sensor& sensor, const Anchor& anchor,
                                     uint32_t& hashes_left) {
  Track& track = track_of(sensor);
  Anchor known = track.verifier.newest();
  if (const auto heard = spool_.versions(sensor.id(), anchor.index); !heard.empty()) {
    known = heard.front().second.frame().anchor();
  } else {
    const Anchor committed = BBOX_TRY(ledger_.history().key_near(sensor, anchor.index));
    if (distance(anchor, committed) < distance(anchor, known)) known = committed;
  }
  if (distance(anchor, known) > hashes_left) return pb::TOO_COSTLY;
  hashes_left -= distance(anchor, known);
  if (!on_one_chain(anchor, known)) return pb::WRONG_CHAIN;
  track.learn(anchor);
  return pb::VALID;
}

Intake::Track& Intake::track_of(const ledger::Sensor& sensor) {
  Track& track =
      tracks_.try_emplace(sensor.id(), Track{ChainVerifier(sensor.newest)}).first->second;
  track.learn(sensor.newest);
  return track;
}

Result<std::vector<ledger::Version>> Intake::committed_versions(const ledger::Sensor& sensor,
                                                                uint32_t index) const {
  if (index > sensor.newest.index) return std::vector<ledger::Version>();
  return ledger_.history().versions(sensor.id(), index, index);
}

void Intake::count(Verdict verdict, const Frame* frame) {
  const uint64_t total = ++counts_.at(static_cast<size_t>(verdict));
  if (is_kept(verdict) || !log::worth_a_line(total)) return;
  std::string detail = frame != nullptr ? fmt::format(", from sensor {} at index {}",
                                                      frame->sensor().hex(), frame->index())
                                        : "";
  if (verdict == Verdict::newer_version)
    detail = fmt::format(": this bbox reads frame version {}", sensor::kFrameVersion);
  log::warn("dropped a frame as {} ({} so far){}", name_of(verdict), total, detail);
}

}  // namespace bbox::peer
