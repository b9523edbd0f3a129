// What a leader knows of one follower's log, and how much more it may send there.
#pragma once

#include <deque>

#include "consensus/raft/log.h"

namespace bbox::consensus::raft {

// While probing, the leader asks with empty appends where the two logs part. Once the follower
// accepts one, it streams entries without waiting for answers, up to a window.
class Progress {
 public:
  explicit Progress(Index next) : next_(next) {}

  // The follower holds every entry up to here, durably.
  Index match() const { return match_; }
  Index next() const { return next_; }

  bool may_stream(size_t max_messages, size_t max_bytes) const {
    return !probing_ && in_flight_.size() < max_messages && bytes_in_flight_ < max_bytes;
  }
  void streamed(Index last, size_t bytes);

  void accepted(Index index);
  // False if the rejection answers an append that a later probe has overtaken.
  bool rejected(Index previous, Index hint);
  // Forgets what is in flight.
  void probe_from(Index next);
  // Also forgets what has matched.
  void start_over(Index next) {
    probe_from(next);
    match_ = 0;
  }

 private:
  struct InFlight {
    Index last;
    size_t bytes;
  };

  Index match_ = 0;
  Index next_;
  bool probing_ = true;
  std::deque<InFlight> in_flight_;
  size_t bytes_in_flight_ = 0;
};

}  // namespace bbox::consensus::raft
