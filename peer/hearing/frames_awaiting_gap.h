// Spooled frames whose hearing the gap verifier has yet to decide.
//
// A sensor that returns after a long gap discloses every key in the gap, but this peer knows so
// only when the hashing is done. What it hears of the gap meanwhile looks timely, and is not. So it
// vouches for none of that until then, and if the gap is plausible it does not propose it either.
// A flood of other gaps holds up no sensor that is live.
#pragma once

#include <functional>

#include "peer/hearing/gap_verifier.h"
#include "peer/hearing/spool.h"

namespace bbox::peer {

// Is given each spooled frame once it may be proposed.
using ReadyToPropose = std::function<void(SpooledFrame&, Instant now)>;

class FramesAwaitingGap {
 public:
  // Anyone can keep the gap verifier busy. Past these limits a frame stays undecided for good.
  static constexpr Duration kLongestWait = 10s;
  static constexpr size_t kMaxFrames = 32'768;

  FramesAwaitingGap(Spool& spool, const ReadyToPropose& ready, const GapVerifier& gap_verifier)
      : spool_(spool), ready_(ready), gap_verifier_(gap_verifier) {}

  // Takes a frame that has just been spooled, and hands it on now or later.
  void add(SpooledFrame& held, uint64_t order, GapVerifier::Exposure exposure, Instant now);
  // The frames, of one sensor, have proved authentic. Those here that they leave behind the window
  // are dropped, unless `keep_all`.
  void proven(std::span<const WaitingFrame> frames, uint32_t window, bool keep_all);
  void review(Instant now);

 private:
  struct Entry {
    SpoolHandle handle;
    uint64_t order;
    Instant since;
  };

  Spool& spool_;
  const ReadyToPropose& ready_;
  const GapVerifier& gap_verifier_;
  std::map<SensorId, std::vector<Entry>> frames_;
  size_t size_ = 0;
  Instant next_review_;
};

}  // namespace bbox::peer
