// The frames that a peer has heard and not yet seen in a block. A sensor cannot resend, so they are
// all on disk. The oldest are in memory too, and only those can be proposed or witnessed.
#pragma once

#include <functional>
#include <map>
#include <ranges>

#include "core/crypto/frame.h"
#include "core/flat_index.h"
#include "core/proto/store.pb.h"
#include "core/slab.h"
#include "core/time.h"
#include "ledger/blocks/readings.h"
#include "ledger/store/store.h"
#include "peer/hearing/hearing.h"

namespace bbox::peer {

// Names one version of a reading for as long as the spool holds it.
struct SpoolHandle {
  uint32_t slot = 0;
  // 0 in a slot that is free.
  uint32_t serial = 0;
};

// What is left in memory of one of the spool's records.
struct SpoolSegmentUse {
  uint64_t number = 0;
  size_t frames = 0;
  uint64_t bytes = 0;
};

struct alignas(kCacheLine) SpooledFrame {
  SpoolHandle handle;
  Bytes bytes;
  Hearing hearing;
  // Of its sensor and index, and the slot of another frame with the same.
  uint64_t hash = 0;
  uint32_t next_slot = FlatIndex::kNone;
  SpoolSegmentUse* segment = nullptr;

  // The schedule's notes, which a restart forgets.
  struct Plan {
    Instant heard;
    Instant due;
    // From `due` until then, it waits for a batch that is worth its signatures.
    Instant latest;
    // The load when it was heard.
    enum class Load : uint8_t { light, borderline, heavy } load = Load::light;
    bool in_flight = false;
    bool deferred = false;
    bool urgent = false;
    // The next snapshot would put it below its sensor's floor.
    bool rescued = false;
    // The ledger has this version, and lacked this peer's word on it.
    bool committed = false;
    // It is kept from the schedule until its hearing is decided.
    bool held_back = false;
    // FramesAwaitingGap may yet decide it.
    bool awaits_gap = false;
  } plan;

  Frame frame() const { return Frame(bytes); }
  // If true, the spool's memory holds no earlier version of its index.
  bool is_first_version() const { return next_slot == FlatIndex::kNone; }
};

struct SpoolLimits {
  uint64_t bytes = uint64_t{1} << 30;
  size_t frames_in_memory = 262'144;
};

class Spool {
 public:
  explicit Spool(SpoolLimits limits) : limits_(limits) {}

  // Counts in what an earlier run left, and shows each frame to `visit`.
  Result<void> recover(const ledger::Store& store,
                       const std::function<Result<void>(const Frame&)>& visit);

  // Brings some frames from disk into memory, if there is room.
  Result<std::vector<SpooledFrame*>> refill(const ledger::Store& store);
  bool can_refill() const {
    return on_disk_only_ > 0 && size_in_memory() < limits_.frames_in_memory;
  }

  uint64_t size() const { return size_in_memory() + on_disk_only_; }
  size_t size_in_memory() const { return in_use_; }
  bool has_frames_on_disk_only() const { return on_disk_only_ > 0; }
  // These change when any frames leave, and when the oldest have.
  uint64_t erased() const { return erased_; }
  uint64_t oldest_segment() const { return in_memory_.empty() ? 0 : in_memory_.begin()->first; }
  uint64_t bytes() const { return bytes_; }
  uint64_t limit() const { return limits_.bytes; }
  bool full() const { return bytes_ >= limits_.bytes; }

  // Gives null if the frame has to wait its turn on disk. A SpooledFrame stays where it is until
  // erased.
  SpooledFrame* add(const Frame& frame, const Hearing& hearing);
  void erase(SpooledFrame& held);

  auto all() {
    return std::views::iota(size_t{0}, slots_.size()) |
           std::views::transform([this](size_t slot) -> SpooledFrame& { return slots_[slot]; }) |
           std::views::filter([](const SpooledFrame& held) { return held.handle.serial != 0; });
  }
  // Each gives null if there is none.
  SpooledFrame* find(SpoolHandle handle) {
    if (handle.serial == 0) return nullptr;
    SpooledFrame& held = slots_[handle.slot];
    return held.handle.serial == handle.serial ? &held : nullptr;
  }
  SpooledFrame* find(const SensorId& sensor, uint32_t index, Content content);
  SpooledFrame* first_version(const SensorId& sensor, uint32_t index);
  SpooledFrame* next_version(const SpooledFrame& held);

  // Each takes at most a stretch. A handle with no serial stands for whatever its slot holds.
  void prefetch(std::span<const SpoolHandle> handles) const;
  // Without the frames' bytes, and with what erase() needs instead.
  void prefetch_to_erase(std::span<const SpoolHandle> handles) const;
  void prefetch(const ledger::ReadingBatch& batch, std::span<const ledger::Run> runs) const;
  // For add().
  void prefetch(std::span<const Frame> frames) const;

  // Adds the changes since the last call to `batch`. True if they include new frames. Erasures must
  // not reach the store before the blocks that caused them.
  bool save(ledger::Batch& batch);

 private:
  uint32_t take_slot();
  SpooledFrame* insert(const Frame& frame, const Hearing& hearing, SpoolSegmentUse& segment);
  SpooledFrame* version_from(uint32_t slot, const SensorId& sensor, uint32_t index);

  SpoolSegmentUse& use(uint64_t segment);
  void release(uint64_t segment);

  SpoolLimits limits_;
  // A free slot keeps its buffer, so that in a steady stream no frame costs an allocation.
  Slab<SpooledFrame> slots_;
  size_t in_use_ = 0;
  uint32_t cursor_ = 0;
  // From a hash of sensor and index to the first slot with that hash.
  FlatIndex first_slot_;
  uint32_t last_serial_ = 0;
  uint64_t bytes_ = 0;
  uint64_t erased_ = 0;

  // Frames heard between two saves make one record, which is erased with the last of them.
  Bytes open_;  // a SpoolSegment
  uint64_t open_number_ = 0;
  // Null if its frames are on disk only.
  SpoolSegmentUse* open_use_ = nullptr;
  std::map<uint64_t, SpoolSegmentUse> in_memory_;
  std::vector<uint64_t> spent_;

  // While there are any such frames, they are those of every segment from this one on.
  uint64_t on_disk_only_ = 0;
  uint64_t first_on_disk_only_ = 0;
};

}  // namespace bbox::peer
