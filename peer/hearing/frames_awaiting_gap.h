// Spooled frames that wait for the gap verifier before they are proposed.
//
// A sensor that returns after a long gap discloses every key in the gap, but this peer knows so
// only when the hashing is done. What it hears of the gap meanwhile looks timely, and is not.
#pragma once

#include <functional>

#include "peer/hearing/gap_verifier.h"
#include "peer/hearing/spool.h"

namespace bbox::peer {

// Is given each spooled frame once it may be proposed.
using ReadyToPropose = std::function<void(SpooledFrame&, Instant now)>;

class FramesAwaitingGap {
 public:
  // Anyone can keep the gap verifier busy.
  static constexpr Duration kLongestWait = 10s;

  FramesAwaitingGap(Spool& spool, const ReadyToPropose& ready, const GapVerifier& gap_verifier)
      : spool_(spool), ready_(ready), gap_verifier_(gap_verifier) {}

  // Hands on a frame that has just been spooled, now or once no unverified frame may expose it.
  void add(SpooledFrame& held, uint64_t order, Instant now);
  // Marks as late the frames that this one exposes, and drops those that it leaves behind the
  // window.
  void proven(const GapVerifier::Waiting& frame, uint32_t window);
  void review(Instant now);

 private:
  struct Entry {
    SpoolHandle handle;
    uint32_t index;
    uint64_t order;
    Instant since;
  };

  Spool& spool_;
  const ReadyToPropose& ready_;
  const GapVerifier& gap_verifier_;
  std::map<SensorId, std::vector<Entry>> frames_;
  Instant next_review_;
};

}  // namespace bbox::peer
