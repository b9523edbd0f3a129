// The frames that a peer has heard and not yet seen in a block. A sensor cannot resend, so they are
// all on disk. The oldest are in memory too, and only those can be proposed or witnessed.
#pragma once

#include <compare>
#include <functional>
#include <map>
#include <ranges>

#include "core/frame.h"
#include "core/proto/store.pb.h"
#include "core/time.h"
#include "ledger/store.h"

namespace bbox::peer {

// Names one version of a reading for as long as the spool holds it. Sorts as a batch must.
struct Ticket {
  SensorId sensor;
  uint32_t index = 0;
  uint64_t serial = 0;

  friend auto operator<=>(const Ticket&, const Ticket&) = default;
};

struct Held {
  Bytes bytes;
  Timestamp received;
  bool late = false;
  uint64_t segment = 0;

  // The schedule's notes, which a restart forgets.
  Instant heard;
  Instant due;
  bool in_flight = false;
  bool deferred = false;
  bool urgent = false;

  Frame frame() const { return Frame(bytes); }
};

struct SpoolLimits {
  uint64_t bytes = uint64_t{1} << 30;
  size_t frames_in_memory = 131'072;
};

class Spool {
 public:
  using Frames = std::map<Ticket, Held>;
  using Range = std::ranges::subrange<Frames::iterator>;

  explicit Spool(SpoolLimits limits) : limits_(limits) {}

  // Counts in what an earlier run left, and shows each frame to `visit`.
  Result<void> recover(const ledger::Store& store,
                       const std::function<Result<void>(const Frame&)>& visit);

  // Brings some frames from disk into memory, if there is room. Those that are not `wanted` go.
  Result<std::vector<Frames::iterator>> refill(
      const ledger::Store& store, const std::function<Result<bool>(const Frame&)>& wanted);
  bool can_refill() const { return on_disk_only_ > 0 && frames_.size() < limits_.frames_in_memory; }

  uint64_t size() const { return frames_.size() + on_disk_only_; }
  size_t size_in_memory() const { return frames_.size(); }
  uint64_t bytes() const { return bytes_; }
  bool full() const { return bytes_ >= limits_.bytes; }

  // Gives end() if the frame has to wait its turn on disk.
  Frames::iterator add(const Frame& frame, Timestamp received, bool late);
  void erase(Frames::iterator held);

  Range all() { return frames_; }
  Range versions(const SensorId& sensor, uint32_t index);
  // Each gives end() if there is none.
  Frames::iterator find(const Ticket& ticket) { return frames_.find(ticket); }
  Frames::iterator find(const SensorId& sensor, uint32_t index, Content content);
  Frames::iterator end() { return frames_.end(); }

  // Adds the changes since the last call to `batch`. True if they include new frames. Erasures must
  // not reach the store before the blocks that caused them.
  bool save(ledger::Batch& batch);

 private:
  Frames::iterator insert(const Frame& frame, Timestamp received, bool late, uint64_t segment);

  void release(uint64_t segment);

  struct Segment {
    size_t frames = 0;
    uint64_t bytes = 0;
  };

  SpoolLimits limits_;
  Frames frames_;
  uint64_t next_serial_ = 0;
  uint64_t bytes_ = 0;

  // Frames heard between two saves make one record, which is erased with the last of them.
  pb::SpoolSegment open_;
  uint64_t open_number_ = 0;
  std::map<uint64_t, Segment> in_memory_;
  std::vector<uint64_t> spent_;

  // While there are any such frames, they are those of every segment from this one on.
  uint64_t on_disk_only_ = 0;
  uint64_t first_on_disk_only_ = 0;
};

}  // namespace bbox::peer
