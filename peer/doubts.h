// Spooled frames that wait for the lane before they are proposed.
//
// A sensor that returns after a long gap discloses every key in the gap, but this peer knows so
// only when the lane has done the hashing. What it hears of the gap meanwhile looks timely, and is
// not.
#pragma once

#include "peer/lane.h"
#include "peer/schedule.h"

namespace bbox::peer {

class Doubts {
 public:
  // Anyone can keep the lane busy.
  static constexpr Duration kLongestWait = 10s;

  Doubts(Spool& spool, Schedule& schedule, const Lane& lane)
      : spool_(spool), schedule_(schedule), lane_(lane) {}

  // Schedules a frame that has just been spooled, now or when the lane no longer doubts it.
  void schedule(Held& held, uint64_t order, Instant now);
  // Marks as late the frames that this one exposes, and drops those that it leaves behind the
  // window.
  void proven(const Lane::Waiting& frame, uint32_t window);
  void review(Instant now);

 private:
  struct Doubt {
    Ticket ticket;
    uint32_t index;
    uint64_t order;
    Instant since;
  };

  Spool& spool_;
  Schedule& schedule_;
  const Lane& lane_;
  std::map<SensorId, std::vector<Doubt>> doubts_;
  Instant next_review_;
};

}  // namespace bbox::peer
