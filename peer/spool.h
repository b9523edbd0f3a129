// The frames that a peer has heard and not yet seen in a block. A sensor cannot resend, so they are
// kept on disk as well as in memory.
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

  Frame frame() const { return Frame(bytes); }
};

class Spool {
 public:
  using Frames = std::map<Ticket, Held>;
  using Range = std::ranges::subrange<Frames::iterator>;

  static constexpr size_t kMaxFrames = 1'000'000;

  // Takes back what an earlier run left, as far as `wanted` agrees.
  Result<void> recover(const ledger::Store& store,
                       const std::function<Result<bool>(const Frame&)>& wanted);

  size_t size() const { return frames_.size(); }
  bool full() const { return size() >= kMaxFrames; }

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

  Frames frames_;
  uint64_t next_serial_ = 0;

  // Frames heard between two saves make one record, which is erased with the last of them.
  pb::SpoolSegment open_;
  uint64_t open_number_ = 0;
  std::map<uint64_t, size_t> held_per_segment_;
  std::vector<uint64_t> spent_;
};

}  // namespace bbox::peer
