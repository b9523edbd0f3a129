#pragma once

#include "net/event_loop.h"

namespace bbox::net {

// While it lives, the first SIGINT or SIGTERM is noted, and does not end the process.
class StopSignal {
 public:
  StopSignal() { listen_again(); }

  // As of the last pause.
  bool received() const { return received_; }

  // Returns early at the signal, and then true.
  bool pause_until(Instant deadline) {
    do {
      loop_.run_until(received_ ? Instant() : deadline);
    } while (!received_ && Now::read().instant < deadline);
    return received_;
  }
  bool pause(Duration time) { return pause_until(Now::read().instant + time); }

  // Forgets a signal that has been dealt with.
  void listen_again() {
    received_ = false;
    loop_.on_stop_signal([this] { received_ = true; });
  }

 private:
  EventLoop loop_;
  bool received_ = false;
};

}  // namespace bbox::net
