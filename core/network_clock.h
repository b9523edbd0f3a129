// The network's time: the median of this node's wall clock and those of the nodes that it has links
// to. Each is kept as an offset from the steady clock, so one that jumps moves no other.
#pragma once

#include <map>
#include <optional>
#include <string>

#include "core/time.h"
#include "core/types.h"

namespace bbox {

// When something happened.
struct Stamp {
  Timestamp time;
  // By the node's own clock, before it had learnt the network's.
  bool own_clock = false;
};

class NetworkClock {
 public:
  // A node's own clock is used as it is while it is this near the median.
  static constexpr Milliseconds kTolerance = 1s;

  // Nothing, from a node whose software does not tell its time.
  void hear(NodeId member, std::optional<Timestamp> theirs, Instant now);
  void disconnected(NodeId member) { members_.erase(member); }
  // `others` is the number of nodes that this one should have links to.
  void tick(Now now, size_t others);

  Timestamp at(Instant instant) const;
  // For an event whose time was read from both of this node's clocks.
  Stamp stamp(Now event) const;
  // The best that can be said of that stamp now, though it may be from before a restart.
  Timestamp correct(const Stamp& stamp, Instant now) const;

  // It has heard enough of the others, or waited long enough for them.
  bool settled() const { return settled_; }
  // Most of the clocks within reach agree with it, and at least three.
  bool firm() const { return firm_; }
  // How far this node's own clock is ahead.
  Milliseconds error() const { return own_ - offset_; }
  std::optional<std::string> warning() const;

 private:
  // A message is always late, so of a member's recent offsets the greatest is the truest.
  struct Member {
    std::optional<Milliseconds> recent;
    std::optional<Milliseconds> earlier;
    Instant recent_since;
  };

  std::map<NodeId, Member> members_;
  bool changed_ = true;
  std::optional<Instant> first_heard_;
  std::optional<Milliseconds> first_own_;
  Milliseconds own_{};
  Milliseconds median_{};
  Milliseconds offset_{};
  // The errors of the own clock as it was at the start, and as it was when this one settled.
  Milliseconds first_error_{};
  Milliseconds settling_error_{};
  // Between the two clocks in the middle of an even number.
  Milliseconds split_{};
  bool settled_ = false;
  bool firm_ = false;
};

}  // namespace bbox
