#include "peer/hearing/spool.h"

#include <algorithm>

#include "core/prefetch.h"
#include "core/random.h"
#include "ledger/store/keys.h"
#include "peer/hearing/spool_record.h"

namespace bbox::peer {

namespace {

// What a frame is taken to cost on disk beyond its own bytes.
constexpr uint64_t kFrameOverhead = 16;
constexpr size_t kFramesPerRefill = 4'096;

uint64_t hash_of(const SensorId& sensor, uint32_t index) {
  return mix(read_big_endian<uint64_t>(sensor.view())) + index;
}

using SegmentVisitor =
    std::function<Result<bool>(uint64_t number, const std::vector<RecordedFrame>&)>;

Result<void> scan_segments(const ledger::Store& store, uint64_t first,
                           const SegmentVisitor& visit) {
  const ledger::Key prefix = ledger::keys::spool();
  return store.scan(prefix, big_endian(first), [&](ByteView key, ByteView value) -> Result<bool> {
    const auto segment = read_record(value);
    if (!segment || key.size() != prefix.bytes.size() + sizeof first) {
      return fail(Error::damaged, "the spool record {} is damaged", to_hex(key));
    }
    return visit(read_big_endian<uint64_t>(key.substr(prefix.bytes.size())), *segment);
  });
}

}  // namespace

Result<void> Spool::recover(const ledger::Store& store,
                            const std::function<Result<void>(const Frame&)>& visit) {
  const auto count = [&](uint64_t number,
                         const std::vector<RecordedFrame>& segment) -> Result<bool> {
    for (const auto& [frame, hearing] : segment) {
      BBOX_TRY(visit(frame));
      bytes_ += frame.bytes().size() + kFrameOverhead;
      ++on_disk_only_;
    }
    open_number_ = number + 1;
    return true;
  };
  return scan_segments(store, 0, count);
}

Result<std::vector<SpooledFrame*>> Spool::refill(const ledger::Store& store) {
  std::vector<SpooledFrame*> loaded;
  if (!can_refill()) return loaded;
  const auto load = [&](uint64_t number,
                        const std::vector<RecordedFrame>& segment) -> Result<bool> {
    std::vector<Frame> frames;
    frames.reserve(segment.size());
    for (const RecordedFrame& recorded : segment) frames.push_back(recorded.frame);
    for (size_t i = 0; i < frames.size(); ++i) {
      prefetch(stretch_at(frames, frames[i]));
      loaded.push_back(insert(frames[i], segment[i].hearing, use(number)));
    }
    on_disk_only_ -= frames.size();
    first_on_disk_only_ = number + 1;
    return loaded.size() < kFramesPerRefill && can_refill();
  };
  BBOX_TRY(scan_segments(store, first_on_disk_only_, load));
  return loaded;
}

SpooledFrame* Spool::add(const Frame& frame, const Hearing& hearing) {
  // A segment is in memory whole or not at all.
  if (open_.empty()) {
    const bool in_memory = on_disk_only_ == 0 && size_in_memory() < limits_.frames_in_memory;
    open_use_ = in_memory ? &use(open_number_) : nullptr;
  }
  append_to_record(frame.bytes(), hearing, open_);
  bytes_ += frame.bytes().size() + kFrameOverhead;
  if (open_use_ == nullptr) {
    if (on_disk_only_++ == 0) first_on_disk_only_ = open_number_;
    return nullptr;
  }
  return insert(frame, hearing, *open_use_);
}

SpoolSegmentUse& Spool::use(uint64_t segment) {
  return in_memory_.try_emplace(segment, SpoolSegmentUse{segment}).first->second;
}

// Slots are taken in turn, so that frames which are heard together, and so used together, lie
// together.
uint32_t Spool::take_slot() {
  constexpr size_t kGrowth = 256;
  if (4 * ++in_use_ > 3 * slots_.size()) {
    for (size_t i = 0; i < kGrowth; ++i) slots_.emplace_back();
  }
  do {
    cursor_ = cursor_ + 1 < slots_.size() ? cursor_ + 1 : 0;
  } while (slots_[cursor_].handle.serial != 0);
  return cursor_;
}

SpooledFrame* Spool::insert(const Frame& frame, const Hearing& hearing, SpoolSegmentUse& segment) {
  ++segment.frames;
  segment.bytes += frame.bytes().size() + kFrameOverhead;
  const uint32_t slot = take_slot();
  last_serial_ = std::max(last_serial_ + 1, 1U);
  SpooledFrame& held = slots_[slot];
  held.handle = {slot, last_serial_};
  held.bytes.assign(frame.bytes());
  held.hearing = hearing;
  held.segment = &segment;
  held.plan = {};
  held.hash = hash_of(frame.sensor(), frame.index());
  held.next_slot = first_slot_.set(held.hash, slot);
  return &held;
}

void Spool::erase(SpooledFrame& held) {
  const uint64_t hash = held.hash;
  const uint32_t slot = std::exchange(held.handle, {}).slot;
  if (uint32_t before = first_slot_.find(hash); before != slot) {
    while (slots_[before].next_slot != slot) before = slots_[before].next_slot;
    slots_[before].next_slot = slots_[slot].next_slot;
  } else if (slots_[slot].next_slot != FlatIndex::kNone) {
    first_slot_.set(hash, slots_[slot].next_slot);
  } else {
    first_slot_.erase(hash);
  }
  --in_use_;
  ++erased_;
  if (--held.segment->frames == 0) release(held.segment->number);
}

void Spool::release(uint64_t segment) {
  bytes_ -= in_memory_.extract(segment).mapped().bytes;
  if (segment == open_number_) {
    open_.clear();
  } else {
    spent_.push_back(segment);
  }
}

SpooledFrame* Spool::version_from(uint32_t slot, const SensorId& sensor, uint32_t index) {
  for (; slot != FlatIndex::kNone; slot = slots_[slot].next_slot) {
    SpooledFrame& held = slots_[slot];
    if (held.frame().index() == index && held.frame().sensor() == sensor) return &held;
  }
  return nullptr;
}

SpooledFrame* Spool::first_version(const SensorId& sensor, uint32_t index) {
  return version_from(first_slot_.find(hash_of(sensor, index)), sensor, index);
}

SpooledFrame* Spool::next_version(const SpooledFrame& held) {
  return version_from(held.next_slot, held.frame().sensor(), held.frame().index());
}

SpooledFrame* Spool::find(const SensorId& sensor, uint32_t index, Content content) {
  SpooledFrame* held = first_version(sensor, index);
  while (held != nullptr && held->frame().content() != content) held = next_version(*held);
  return held;
}

void Spool::prefetch(std::span<const SpoolHandle> handles) const {
  for (const SpoolHandle handle : handles) bbox::prefetch(slots_[handle.slot]);
  for (const SpoolHandle handle : handles) {
    const SpooledFrame& held = slots_[handle.slot];
    if (held.handle.serial != 0 && (handle.serial == 0 || handle.serial == held.handle.serial))
      prefetch_bytes(held.bytes);
  }
}

void Spool::prefetch_to_erase(std::span<const SpoolHandle> handles) const {
  for (const SpoolHandle handle : handles) {
    if (handle.serial != 0) bbox::prefetch(slots_[handle.slot]);
  }
  for (const SpoolHandle handle : handles) {
    if (handle.serial != 0) first_slot_.prefetch(slots_[handle.slot].hash);
  }
}

void Spool::prefetch(const ledger::ReadingBatch& batch, std::span<const ledger::Run> runs) const {
  if (runs.empty()) return;
  std::array<uint64_t, 4 * kStretch> hashes{};
  size_t count = 0;
  for (const ledger::Run& run : runs) {
    for (size_t i = run.first; i < run.end && count < hashes.size(); ++i) {
      hashes[count] = hash_of(run.sensor, batch.readings[i].index);
      first_slot_.prefetch(hashes[count++]);
    }
  }
  std::array<SpoolHandle, hashes.size()> found;
  size_t held = 0;
  for (const uint64_t hash : std::span(hashes).first(count)) {
    const uint32_t slot = first_slot_.find(hash);
    if (slot != FlatIndex::kNone) found[held++] = {slot};
  }
  prefetch(std::span(found).first(held));
}

void Spool::prefetch(std::span<const Frame> frames) const {
  if (frames.empty()) return;
  for (const Frame& frame : frames) first_slot_.prefetch(hash_of(frame.sensor(), frame.index()));
  const size_t end = std::min(slots_.size(), cursor_ + 1 + frames.size());
  for (size_t slot = cursor_ + 1; slot < end; ++slot) bbox::prefetch(slots_[slot]);
  for (size_t slot = cursor_ + 1; slot < end; ++slot) prefetch_bytes(slots_[slot].bytes);
}

bool Spool::save(ledger::Batch& batch) {
  for (const uint64_t segment : std::exchange(spent_, {}))
    batch.erase(ledger::keys::spool(segment));
  if (open_.empty()) return false;
  const size_t size = open_.size();
  batch.put(ledger::keys::spool(open_number_++), std::exchange(open_, {}));
  open_.reserve(size + size / 4);
  return true;
}

}  // namespace bbox::peer
