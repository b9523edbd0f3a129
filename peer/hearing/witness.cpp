#include "peer/hearing/witness.h"

#include <algorithm>

#include "core/crypto/sha256.h"
#include "ledger/state/proof.h"

namespace bbox::peer {
namespace {

using ledger::Stance;

Stance vouch(bool provisional) {
  return provisional ? Stance::vouches_provisionally : Stance::vouches;
}

Stance stance_on(const Hearing& hearing) {
  if (hearing.timing != Timing::in_time) return Stance::objects;
  return hearing.decided ? vouch(hearing.provisional) : Stance::abstains;
}

}  // namespace

void Witness::serve(NodeId self, msp::Group group) {
  self_ = self;
  group_ = std::move(group);
}

// Under load the orderers are always a little ahead, so the peer is held to what they said a while
// ago.
void Witness::follow(std::optional<Height> due, Instant now) {
  const Height height = ledger_.tip().height;
  if (lap_ && height >= lap_->due) {
    current_at_ = lap_->began;
    lap_.reset();
  }
  if (!due || lap_) return;
  if (height >= *due) {
    current_at_ = now;
  } else {
    lap_ = {*due, now};
  }
}

Hearing Witness::hearing_of(const Frame& frame, Stamp received, uint32_t known, Instant now) const {
  const Timing timing = ledger::timing_of(frame.index(), known, group_.reorder_window);
  // A proposal can overtake the frames that it holds.
  if (timing != Timing::in_time && gives_proofs()) {
    if (const auto provisional =
            sightings_.find(fingerprint(frame.sensor(), frame.index(), frame.content())))
      return {received, Timing::in_time, *provisional};
  }
  return {received, timing, !caught_up(now)};
}

ledger::Testimony Witness::of_heard(const ledger::Sensor& sensor, uint32_t index,
                                    const Hearing& hearing, Instant now) const {
  const Stance stance = stance_on(hearing);
  // If the ledger has no later key even now, it had none then. But a firm vouch would also tell it
  // that a frame came after a transfer.
  const bool firm =
      stance == Stance::vouches_provisionally && caught_up(now) && index >= sensor.newest.index &&
      std::ranges::none_of(sensor.rare->handovers, &ledger::Sensor::Handover::is_open);
  return {hearing.timing, firm ? Stance::vouches : stance};
}

Stance Witness::of_unheard(const ledger::Sensor& sensor, const ledger::Reading& reading,
                           Knowledge knowledge, Instant now) {
  // Without a seal there is nothing to prove.
  if (!gives_proofs() || !sensor.sealed()) return Stance::vouches;
  const uint64_t seen = fingerprint(sensor.id(), reading.index, reading.content);
  if (const auto provisional = sightings_.find(seen)) return vouch(*provisional);
  if (reading.index < knowledge.newest)
    return knowledge.frames_on_disk ? Stance::abstains : Stance::objects;
  // It no longer follows the keys of a sensor that has left its group.
  if (knowledge.key_pending || sensor.group != group_.name) return Stance::abstains;
  sightings_.add(seen, !caught_up(now));
  return vouch(!caught_up(now));
}

bool Witness::can_add_to(const ledger::Judged& version, std::span<const ledger::Judged> rivals,
                         const ledger::Sensor& sensor, const Hearing& hearing) const {
  return version.seal != ledger::Seal::broken &&
         std::ranges::none_of(rivals, &ledger::Judged::proven) &&
         ledger::lacks(version.version, sensor.sealed(), self_,
                       {hearing.timing, stance_on(hearing)});
}

Result<bool> Witness::is_wanted(const Frame& frame, const Hearing& hearing) const {
  const ledger::Sensor& sensor = *ledger_.registry().find(frame.sensor());
  if (frame.index() > sensor.newest.index) return true;
  const std::vector<ledger::Judged> versions =
      BBOX_TRY(ledger::if_available(ledger_.history().read_one(sensor, frame.index())));
  const auto same = std::ranges::find(versions, frame.content(), &ledger::Judged::content);
  return same == versions.end() || can_add_to(*same, versions, sensor, hearing);
}

uint64_t Witness::fingerprint(const SensorId& sensor, uint32_t index, Content content) const {
  return read_big_endian<uint64_t>(
      sha256({salt_.view(), sensor.view(), big_endian(index), content.seal, content.payload})
          .view());
}

}  // namespace bbox::peer
