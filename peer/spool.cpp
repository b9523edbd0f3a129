#include "peer/spool.h"

#include <algorithm>

#include "core/random.h"
#include "ledger/keys.h"

namespace bbox::peer {

namespace {

// What a frame is taken to cost on disk beyond its own bytes.
constexpr uint64_t kFrameOverhead = 16;
constexpr size_t kFramesPerRefill = 4'096;

uint64_t hash_of(const SensorId& sensor, uint32_t index) {
  return mix(read_big_endian<uint64_t>(sensor.view())) + index;
}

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

Result<std::vector<Held*>> Spool::refill(const ledger::Store& store,
                                         const std::function<Result<bool>(const Frame&)>& wanted) {
  std::vector<Held*> loaded;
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

Held* Spool::add(const Frame& frame, Timestamp received, bool late) {
  // A segment is in memory whole or not at all.
  const bool in_memory = open_.frames().empty()
                             ? on_disk_only_ == 0 && size_in_memory() < limits_.frames_in_memory
                             : in_memory_.contains(open_number_);
  pb::SpoolSegment::Heard& heard = *open_.add_frames();
  heard.mutable_frame()->assign(frame.bytes());
  heard.set_received_ms(unix_ms(received));
  heard.set_late(late);
  const uint64_t cost = frame.bytes().size() + kFrameOverhead;
  bytes_ += cost;
  if (!in_memory) {
    if (on_disk_only_++ == 0) first_on_disk_only_ = open_number_;
    return nullptr;
  }
  in_memory_[open_number_].bytes += cost;
  return insert(frame, received, late, open_number_);
}

Held* Spool::insert(const Frame& frame, Timestamp received, bool late, uint64_t segment) {
  ++in_memory_[segment].frames;
  if (free_.empty()) {
    free_.push_back(static_cast<uint32_t>(slots_.size()));
    slots_.emplace_back();
    next_slot_.emplace_back();
  }
  const uint32_t slot = free_.back();
  free_.pop_back();
  last_serial_ = std::max(last_serial_ + 1, 1U);
  Held& held = slots_[slot];
  held.ticket = {slot, last_serial_};
  held.bytes.assign(frame.bytes());
  held.received = received;
  held.late = late;
  held.segment = segment;
  held.plan = {};
  next_slot_[slot] = first_slot_.set(hash_of(frame.sensor(), frame.index()), slot);
  return &held;
}

void Spool::erase(Held& held) {
  const uint64_t hash = hash_of(held.frame().sensor(), held.frame().index());
  const uint32_t slot = std::exchange(held.ticket, {}).slot;
  if (uint32_t before = first_slot_.find(hash); before != slot) {
    while (next_slot_[before] != slot) before = next_slot_[before];
    next_slot_[before] = next_slot_[slot];
  } else if (next_slot_[slot] != FlatIndex::kNone) {
    first_slot_.set(hash, next_slot_[slot]);
  } else {
    first_slot_.erase(hash);
  }
  free_.push_back(slot);
  if (--in_memory_.at(held.segment).frames == 0) release(held.segment);
}

void Spool::release(uint64_t segment) {
  bytes_ -= in_memory_.extract(segment).mapped().bytes;
  if (segment == open_number_) {
    open_.Clear();
  } else {
    spent_.push_back(segment);
  }
}

Held* Spool::version_from(uint32_t slot, const SensorId& sensor, uint32_t index) {
  for (; slot != FlatIndex::kNone; slot = next_slot_[slot]) {
    Held& held = slots_[slot];
    if (held.frame().index() == index && held.frame().sensor() == sensor) return &held;
  }
  return nullptr;
}

Held* Spool::first_version(const SensorId& sensor, uint32_t index) {
  return version_from(first_slot_.find(hash_of(sensor, index)), sensor, index);
}

Held* Spool::next_version(const Held& held) {
  return version_from(next_slot_[held.ticket.slot], held.frame().sensor(), held.frame().index());
}

Held* Spool::find(const SensorId& sensor, uint32_t index, Content content) {
  Held* held = first_version(sensor, index);
  while (held != nullptr && held->frame().content() != content) held = next_version(*held);
  return held;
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
