// Asio's event loop, without Asio's headers. Everything attached to a loop runs on the one thread
// that calls run_until.
#pragma once

#include <functional>
#include <memory>

#include "core/time.h"

namespace boost::asio {
class io_context;
}

namespace bbox::net {

class EventLoop {
 public:
  EventLoop();
  EventLoop(const EventLoop&) = delete;
  EventLoop& operator=(const EventLoop&) = delete;
  ~EventLoop();

  // Waits for an event, but not past `deadline`, then handles it and those that are ready after it.
  // Returns within a few milliseconds of the first, even in a flood.
  void run_until(Instant deadline);

  // Makes run_until return. Any thread may call this.
  void wake();

  // Calls `handler` on SIGINT or SIGTERM, in place of ending the process.
  void on_stop_signal(std::function<void()> handler);

  // The same for each SIGHUP.
  void on_reload_signal(std::function<void()> handler);

  boost::asio::io_context& context();

 private:
  struct Asio;
  std::unique_ptr<Asio> asio_;
};

}  // namespace bbox::net
