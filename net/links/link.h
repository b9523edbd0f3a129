// A mutually authenticated stream of messages between two parties of one network.
#pragma once

#include <functional>
#include <memory>

#include "core/address.h"
#include "net/event_loop.h"
#include "net/links/framing.h"
#include "net/links/tls.h"
#include "net/listener.h"

namespace bbox::net {

class Link {
 public:
  // A link whose other side reads too slowly is closed when this much waits for it.
  static constexpr size_t kMaxBacklog = 64 << 20;
  // As is one that takes this long to open, or stays silent this long. An idle side keeps it alive.
  static constexpr Duration kTimeout = 5s;

  // Called from the event loop only, never from within send() or close().
  class Observer {
   public:
    virtual ~Observer() = default;
    virtual void opened(Link& link, const PublicKey& key, Party party) = 0;
    virtual void received(Link& link, const Packet& packet) = 0;
    // The last call, also for a link that never opened. Not made after close().
    virtual void lost(Link& link, const Error& cause) = 0;
  };

  // What all links of one party share. It must outlive them, or close them.
  struct Context {
    EventLoop& loop;
    const Tls& tls;
    Greeting greeting;
    Observer& observer;
  };

  // Opens only if the other side proves `expected`, where that is given.
  static std::shared_ptr<Link> dial(const Context& context, const Address& address,
                                    const std::optional<PublicKey>& expected);

  // `accepted` is handed each incoming link before its handshake, and may close it.
  static Result<std::unique_ptr<Listener>> listen(
      const Context& context, const Address& address,
      std::function<void(std::shared_ptr<Link>)> accepted);

  virtual ~Link() = default;

  // Requires an open link.
  virtual void send(const Packet& packet) = 0;
  // What has been sent still goes out, if the other side takes it within kTimeout.
  virtual void close() = 0;
};

}  // namespace bbox::net
