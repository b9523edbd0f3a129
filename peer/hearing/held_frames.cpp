#include "peer/hearing/held_frames.h"

#include "core/log.h"
#include "ledger/store/keys.h"

namespace bbox::peer {

Result<void> HeldFrames::recover(const ledger::Store& store) {
  const ledger::Key prefix = ledger::keys::held_frames();
  return store.scan(prefix, "", [&](ByteView key, ByteView value) -> Result<bool> {
    const auto segment = decode<pb::SpoolSegment>(value);
    if (!segment || key.size() != prefix.bytes.size() + sizeof next_number_)
      return fail(Error::damaged, "the stored record {} is damaged", to_hex(key));
    next_number_ = read_big_endian<uint64_t>(key.substr(prefix.bytes.size()));
    note(next_number_++, *segment);
    return true;
  });
}

void HeldFrames::note(uint64_t number, const pb::SpoolSegment& segment) {
  // What a record takes beyond its frames, mostly in memory.
  constexpr uint64_t kRecordOverhead = 128;
  std::set<SensorId> sensors;
  for (const pb::SpoolSegment::Heard& heard : segment.frames()) {
    if (const auto frame = Frame::parse(heard.frame())) sensors.insert(frame->sensor());
  }
  const uint64_t bytes = segment.ByteSizeLong() + kRecordOverhead;
  records_[number] = {{sensors.begin(), sensors.end()}, bytes};
  bytes_ += bytes;
}

void HeldFrames::forget(uint64_t number) {
  bytes_ -= records_.extract(number).mapped().bytes;
  due_.erase(number);
  spent_.push_back(number);
}

void HeldFrames::reconsider(const Filter& chosen) {
  due_sensors_.clear();
  for (const auto& [number, record] : records_) {
    for (const SensorId& sensor : record.sensors) {
      if (!chosen(sensor)) continue;
      due_.insert(number);
      due_sensors_.insert(sensor);
    }
  }
  open_is_due_ = !open_.frames().empty();
}

Result<std::vector<WaitingFrame>> HeldFrames::take(const ledger::Store& store,
                                                   const Filter& chosen) {
  const uint64_t number = *due_.begin();
  const auto segment =
      BBOX_TRY(store.get_message<pb::SpoolSegment>(ledger::keys::held_frames(number)))
          .value_or(pb::SpoolSegment());
  std::vector<WaitingFrame> taken;
  for (const pb::SpoolSegment::Heard& heard : segment.frames()) {
    const auto frame = Frame::parse(heard.frame());
    if (!frame) continue;
    if (chosen(frame->sensor())) {
      taken.push_back({Bytes(frame->bytes()), Hearing::of(heard)});
    } else {
      *open_.add_frames() = heard;
    }
  }
  forget(number);
  return taken;
}

bool HeldFrames::save(ledger::Batch& batch, bool has_waiting_frames) {
  if (has_waiting_frames) covered_.Clear();
  const bool news = !open_.frames().empty() || !covered_.frames().empty();
  if (!covered_.frames().empty()) {
    spent_.push_back(next_number_);
    batch.put(ledger::keys::held_frames(next_number_++), covered_.SerializeAsString());
    covered_.Clear();
  }
  if (!open_.frames().empty()) {
    note(next_number_, open_);
    if (std::exchange(open_is_due_, false)) due_.insert(next_number_);
    batch.put(ledger::keys::held_frames(next_number_++), open_.SerializeAsString());
    open_.Clear();
  }
  for (; bytes_ > kMaxBytes; forget(records_.begin()->first)) {
    if (!log::worth_a_line(++dropped_records_)) continue;
    log::warn(
        "dropping the oldest of {} MiB of frames that cannot be verified ({} times so far): their "
        "sensors are not this group's, or their tag keys are missing",
        kMaxBytes >> 20, dropped_records_);
  }
  if (has_waiting_frames) {
    for (const uint64_t number : std::exchange(spent_, {}))
      batch.erase(ledger::keys::held_frames(number));
  }
  return news;
}

}  // namespace bbox::peer
