// Frames of sensors that are not this group's, kept for a moment in case they already are.
//
// Peers apply a block at different times. Without this, a frame sent just after an enrolment or a
// transfer could fall between a peer that has let the sensor go and one that has yet to take it.
#pragma once

#include <deque>
#include <utility>

#include "core/bytes.h"
#include "core/time.h"

namespace bbox::peer {

class UnenrolledFrames {
 public:
  static constexpr size_t kMaxFrames = 16'384;

  struct Entry {
    Bytes frame;
    Timestamp received;
  };

  void add(ByteView frame, Timestamp received) {
    if (entries_.size() == kMaxFrames) entries_.pop_front();
    entries_.push_back({Bytes(frame), received});
  }

  // Empties it, and gives what came no earlier than `time`.
  std::deque<Entry> take_since(Timestamp time) {
    std::erase_if(entries_, [&](const Entry& entry) { return entry.received < time; });
    return std::exchange(entries_, {});
  }

 private:
  std::deque<Entry> entries_;
};

}  // namespace bbox::peer
