// How a peer came to hear a frame. This is settled at that moment, and is what the peer later
// testifies to, whatever it has learnt since.
#pragma once

#include "core/crypto/frame.h"
#include "core/network_clock.h"
#include "core/proto/store.pb.h"
#include "ledger/blocks/statement.h"

namespace bbox::peer {

using ledger::Timing;

struct Hearing {
  Stamp received;
  Timing timing = Timing::in_time;
  // The peer had not caught up with the ledger, or did not yet have the sensor.
  bool provisional = true;
  // False while a frame that came earlier, and may hold a later key, waits for the gap verifier.
  bool decided = true;
  // Its sender is told that it arrived, and then forgets it. So it is never dropped for lack of
  // room.
  bool acknowledged = false;

  // It turns out that the peer had received the key at `newest` first.
  void came_after(uint32_t index, uint32_t newest, uint32_t window) {
    timing = std::max(timing, ledger::timing_of(index, newest, window));
  }

  static Hearing of(const pb::SpoolSegment::Heard& heard) {
    const Timing late = heard.behind_window() ? Timing::behind_window : Timing::late;
    return {{from_unix_ms(heard.received_ms()), heard.own_clock()},
            heard.late() ? late : Timing::in_time,
            heard.provisional(),
            heard.decided(),
            heard.acknowledged()};
  }

  void record(ByteView frame, pb::SpoolSegment& segment) const {
    pb::SpoolSegment::Heard& heard = *segment.add_frames();
    heard.mutable_frame()->assign(frame);
    heard.set_received_ms(unix_ms(received.time));
    heard.set_own_clock(received.own_clock);
    heard.set_late(timing != Timing::in_time);
    heard.set_behind_window(timing == Timing::behind_window);
    heard.set_provisional(provisional);
    heard.set_decided(decided);
    heard.set_acknowledged(acknowledged);
  }
};

// A frame that is not yet verified, and waits somewhere.
struct WaitingFrame {
  Bytes bytes;
  Hearing hearing;
  // Its place in the order of hearing.
  uint64_t order = 0;

  Frame frame() const { return Frame(bytes); }
};

}  // namespace bbox::peer
