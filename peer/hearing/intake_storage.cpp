// What the intake keeps on disk, and takes back after a restart.
#include "ledger/store/keys.h"
#include "peer/hearing/intake.h"

namespace bbox::peer {
namespace {

Result<std::vector<WaitingFrame>> load_frames(const ledger::Store& store, const ledger::Key& key) {
  const auto stored = BBOX_TRY(store.get_message<pb::SpoolSegment>(key));
  std::vector<WaitingFrame> frames;
  if (!stored) return frames;
  for (const pb::SpoolSegment::Heard& heard : stored->frames()) {
    const auto frame = Frame::parse(heard.frame());
    if (frame && frame->index() != 0) frames.push_back({Bytes(frame->bytes()), Hearing::of(heard)});
  }
  return frames;
}

}  // namespace

Result<void> Intake::recover(const ledger::Store& store) {
  BBOX_TRY(spool_.recover(store, [&](const Frame& frame) -> Result<void> {
    const ledger::Sensor* sensor = ledger_.registry().find(frame.sensor());
    if (sensor == nullptr)
      return fail(Error::damaged,
                  "the spool holds a frame of sensor {}, which the ledger does not know",
                  frame.sensor().hex());
    keys_.of(*sensor).note(frame, group_.reorder_window);
    return {};
  }));
  BBOX_TRY(keys_.recover(store));
  BBOX_TRY(parked_.recover(store, keys_));
  BBOX_TRY(recover_waiting(store));
  for (const WaitingFrame& held : BBOX_TRY(load_frames(store, ledger::keys::unenrolled_frames())))
    unenrolled_.recover(held.frame(), held.hearing.received);
  BBOX_TRY(held_.recover(store));
  return reconsider({});
}

Result<void> Intake::recover_waiting(const ledger::Store& store) {
  for (const ledger::Key& key : {ledger::keys::gap_frames(), ledger::keys::lookup_frames()}) {
    for (WaitingFrame& waiting : BBOX_TRY(load_frames(store, key))) {
      const ledger::Sensor* sensor = ledger_.registry().find(waiting.frame().sensor());
      if (sensor == nullptr) continue;
      // The record may be older than the spool, and then lacks what was learnt in between.
      waiting.hearing.came_after(waiting.frame().index(), keys_.of(*sensor).newest().index,
                                 UINT32_MAX);
      waiting.order = ++heard_;
      if (waiting.frame().index() > keys_.of(*sensor).newest().index) {
        await_gap(std::move(waiting), keys_.of(*sensor).newest(), Duration::max());
      } else {
        lookups_.add(std::move(waiting));
      }
    }
  }
  return {};
}

bool Intake::save(ledger::Batch& batch, Instant now, bool at_once) {
  bool news = spool_.save(batch);
  news = keys_.save(batch) || news;
  parked_.save(batch);
  const auto put = [&](ledger::Key key, TokenBucket& budget, size_t effort,
                       const std::optional<pb::SpoolSegment>& snapshot) {
    if (!snapshot) return;
    batch.put(std::move(key), snapshot->SerializeAsString());
    budget.spend(static_cast<double>(snapshot->ByteSizeLong() + effort), now);
    news = true;
  };
  // Together, since frames pass from one to the other.
  const bool save_waiting = at_once || waiting_writes_.open(now);
  if (save_waiting) {
    put(ledger::keys::gap_frames(), waiting_writes_, 0, gap_verifier_.take_snapshot());
    put(ledger::keys::lookup_frames(), waiting_writes_, 0, lookups_.take_snapshot());
  }
  news = held_.save(batch, save_waiting) || news;
  if (!at_once && !unenrolled_writes_.open(now)) return news;
  // Looking at a sensor takes as long as saving so many bytes.
  constexpr size_t kEffortPerSensor = 64;
  put(ledger::keys::unenrolled_frames(), unenrolled_writes_,
      kEffortPerSensor * unenrolled_.sensors(), unenrolled_.take_snapshot([&](const Frame& frame) {
        const ledger::Sensor* sensor = ledger_.registry().find(frame.sensor());
        return sensor == nullptr || frame.index() > sensor->newest.index;
      }));
  return news;
}

}  // namespace bbox::peer
