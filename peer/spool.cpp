#include "peer/spool.h"

#include <algorithm>

#include "ledger/keys.h"

namespace bbox::peer {

namespace {

// What a frame is taken to cost on disk beyond its own bytes.
constexpr uint64_t kFrameOverhead = 16;
constexpr size_t kFramesPerRefill = 4'096;

using SegmentVisitor = std::function<Result<bool>(uint64_t number, const pb::SpoolSegment&)>;

Result<void> scan_segments(const ledger::Store& store, uint64_t first,
                           const SegmentVisitor& visit) {
  const ledger::Key prefix = ledger::keys::spool();
  return store.scan(prefix, big_endian(first), [&](ByteView key, ByteView value) -> Result<bool> {
    const auto segment = decode<pb::SpoolSegment>(value);
    const auto is_frame = [](const pb::SpoolSegment::Heard& heard) {
      const auto frame = Frame::parse(heard.frame());
      return frame && frame->bytes().size() == heard.frame().size();
    };
    if (!segment || key.size() != prefix.bytes.size() + sizeof first ||
        !std::ranges::all_of(segment->frames(), is_frame)) {
      return fail("the spool record {} is damaged", to_hex(key));
    }
    return visit(read_big_endian<uint64_t>(key.substr(prefix.bytes.size())), *segment);
  });
}

}  // namespace

Result<void> Spool::recover(const ledger::Store& store,
                            const std::function<Result<void>(const Frame&)>& visit) {
  return scan_segments(store, 0,
                       [&](uint64_t number, const pb::SpoolSegment& segment) -> Result<bool> {
                         for (const pb::SpoolSegment::Heard& heard : segment.frames()) {
                           BBOX_TRY(visit(Frame(heard.frame())));
                           bytes_ += heard.frame().size() + kFrameOverhead;
                           ++on_disk_only_;
                         }
                         open_number_ = number + 1;
                         return true;
                       });
}

Result<std::vector<Spool::Frames::iterator>> Spool::refill(
    const ledger::Store& store, const std::function<Result<bool>(const Frame&)>& wanted) {
  std::vector<Frames::iterator> loaded;
  if (!can_refill()) return loaded;
  size_t read = 0;
  BBOX_TRY(scan_segments(store, first_on_disk_only_,
                         [&](uint64_t number, const pb::SpoolSegment& segment) -> Result<bool> {
                           for (const pb::SpoolSegment::Heard& heard : segment.frames()) {
                             const Frame frame(heard.frame());
                             in_memory_[number].bytes += frame.bytes().size() + kFrameOverhead;
                             if (BBOX_TRY(wanted(frame)))
                               loaded.push_back(insert(frame, from_unix_ms(heard.received_ms()),
                                                       heard.late(), number));
                             --on_disk_only_;
                             ++read;
                           }
                           if (in_memory_[number].frames == 0) release(number);
                           first_on_disk_only_ = number + 1;
                           return read < kFramesPerRefill && can_refill();
                         }));
  return loaded;
}

Spool::Frames::iterator Spool::add(const Frame& frame, Timestamp received, bool late) {
  // A segment is in memory whole or not at all.
  const bool in_memory = open_.frames().empty()
                             ? on_disk_only_ == 0 && frames_.size() < limits_.frames_in_memory
                             : in_memory_.contains(open_number_);
  pb::SpoolSegment::Heard& heard = *open_.add_frames();
  heard.mutable_frame()->assign(frame.bytes());
  heard.set_received_ms(unix_ms(received));
  heard.set_late(late);
  const uint64_t cost = frame.bytes().size() + kFrameOverhead;
  bytes_ += cost;
  if (!in_memory) {
    if (on_disk_only_++ == 0) first_on_disk_only_ = open_number_;
    return end();
  }
  in_memory_[open_number_].bytes += cost;
  return insert(frame, received, late, open_number_);
}

Spool::Frames::iterator Spool::insert(const Frame& frame, Timestamp received, bool late,
                                      uint64_t segment) {
  ++in_memory_[segment].frames;
  return frames_
      .emplace(Ticket{frame.sensor(), frame.index(), next_serial_++},
               Held{Bytes(frame.bytes()), received, late, segment, {}, {}})
      .first;
}

void Spool::erase(Frames::iterator held) {
  const uint64_t segment = held->second.segment;
  frames_.erase(held);
  if (--in_memory_.at(segment).frames == 0) release(segment);
}

void Spool::release(uint64_t segment) {
  bytes_ -= in_memory_.extract(segment).mapped().bytes;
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
