// A link to sensors that comes and goes, such as a serial line or a broker.
#pragma once

#include <condition_variable>
#include <functional>
#include <map>
#include <mutex>
#include <thread>
#include <vector>

#include "core/file.h"
#include "net/sensors/datagram.h"

namespace bbox::net {

// Runs one session after another on a thread of its own, and queues what they hear.
class Source {
 public:
  // Past this the session is kept waiting, and the kernel or the broker holds what comes.
  static constexpr size_t kMaxQueuedBytes = 4 << 20;

  struct Status {
    bool connected = false;
    std::string problem;  // why not
    uint64_t connections = 0;
    uint64_t messages = 0;
    uint64_t discarded_bytes = 0;

    // The rest is for a broker.

    // Events that carry no frames, and messages that are not in the link's format.
    uint64_t skipped_messages = 0;
    uint64_t undecodable_messages = 0;
    // The broker had forgotten the session, and with it what it had queued.
    uint64_t lost_sessions = 0;
    // What puts frames at risk although the link works, by kind.
    std::map<std::string_view, std::string> warnings;
  };

  // A session's side of its source.
  class Sink {
   public:
    explicit Sink(Source& source) : source_(source) {}

    const std::string& name() const { return source_.name_; }
    void connected() const;
    void deliver(Bytes frames, bool acknowledged = false) const;
    // Returns once all that was delivered to be acknowledged is on disk. Fails when it is time to
    // stop.
    Result<void> await_durable() const;
    // Changes the status.
    void report(const std::function<void(Status&)>& change) const;
    void discard(size_t bytes) const;
    // The poll events of `descriptor`, which are none after the timeout. Fails when it is time to
    // stop.
    Result<int> wait(int descriptor, int events, Duration timeout) const;

   private:
    Source& source_;
  };

  // Connects, and listens until the link fails or Sink::wait does. When the source stops, a system
  // call in which the session is blocked fails with EINTR.
  using Session = std::function<Result<void>(const Sink&)>;

  // `wake` is called on the source's thread when the queue stops being empty.
  Source(std::string name, Session session, std::function<void()> wake);
  Source(const Source&) = delete;
  Source& operator=(const Source&) = delete;
  ~Source() { stop(); }

  // What was heard before it returns can still be taken.
  void stop();

  // All that has been heard since the last call, in order.
  std::vector<Datagram> take();
  // Whether some of that is to be acknowledged.
  bool has_acknowledged() const;
  // All that has been taken is on disk.
  void confirm();

  const std::string& name() const { return name_; }
  Status status() const;

 private:
  void run();

  const std::string name_;
  const Session session_;
  const std::function<void()> wake_;
  const Descriptor stop_;

  mutable std::mutex mutex_;
  std::condition_variable changed_;
  std::vector<Datagram> queue_;
  size_t queued_bytes_ = 0;
  // How many datagrams that are to be acknowledged have come so far.
  uint64_t delivered_ = 0;
  uint64_t taken_ = 0;
  uint64_t durable_ = 0;
  Status status_;
  bool stopping_ = false;
  bool stopped_ = false;

  std::thread thread_;
};

}  // namespace bbox::net
