#include "peer/spool.h"

#include "ledger/keys.h"

namespace bbox::peer {

Result<void> Spool::recover(const ledger::Store& store,
                            const std::function<Result<bool>(const Frame&)>& wanted) {
  const ledger::Key prefix = ledger::keys::spool();
  return store.scan(prefix, "", [&](ByteView key, ByteView value) -> Result<bool> {
    const auto segment = decode<pb::SpoolSegment>(value);
    if (!segment || key.size() != ledger::keys::spool(0).bytes.size())
      return fail("the spool record {} is damaged", to_hex(key));
    const auto number = read_big_endian<uint64_t>(key.substr(prefix.bytes.size()));
    for (const pb::SpoolSegment::Heard& heard : segment->frames()) {
      const auto frame = Frame::parse(heard.frame());
      if (!frame) return fail("the spool record {} is damaged", to_hex(key));
      if (BBOX_TRY(wanted(*frame)))
        insert(*frame, from_unix_ms(heard.received_ms()), heard.late(), number);
    }
    if (!held_per_segment_.contains(number)) spent_.push_back(number);
    open_number_ = number + 1;
    return true;
  });
}

Spool::Frames::iterator Spool::add(const Frame& frame, Timestamp received, bool late) {
  pb::SpoolSegment::Heard& heard = *open_.add_frames();
  heard.mutable_frame()->assign(frame.bytes());
  heard.set_received_ms(unix_ms(received));
  heard.set_late(late);
  return insert(frame, received, late, open_number_);
}

Spool::Frames::iterator Spool::insert(const Frame& frame, Timestamp received, bool late,
                                      uint64_t segment) {
  ++held_per_segment_[segment];
  return frames_
      .emplace(Ticket{frame.sensor(), frame.index(), next_serial_++},
               Held{Bytes(frame.bytes()), received, late, segment, {}, {}})
      .first;
}

void Spool::erase(Frames::iterator held) {
  const uint64_t segment = held->second.segment;
  frames_.erase(held);
  if (--held_per_segment_[segment] > 0) return;
  held_per_segment_.erase(segment);
  if (segment == open_number_) {
    open_.Clear();
  } else {
    spent_.push_back(segment);
  }
}

Spool::Range Spool::versions(const SensorId& sensor, uint32_t index) {
  const auto first = frames_.lower_bound({sensor, index, 0});
  auto last = first;
  while (last != frames_.end() && last->first.index == index && last->first.sensor == sensor)
    ++last;
  return {first, last};
}

Spool::Frames::iterator Spool::find(const SensorId& sensor, uint32_t index, Content content) {
  const Range range = versions(sensor, index);
  const auto found = std::ranges::find(
      range, content, [](const auto& entry) { return entry.second.frame().content(); });
  return found == range.end() ? end() : found;
}

bool Spool::save(ledger::Batch& batch) {
  for (const uint64_t segment : std::exchange(spent_, {}))
    batch.erase(ledger::keys::spool(segment));
  if (open_.frames().empty()) return false;
  batch.put(ledger::keys::spool(open_number_++), open_.SerializeAsString());
  open_.Clear();
  return true;
}

}  // namespace bbox::peer
