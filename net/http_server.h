#pragma once

#include <memory>

#include "core/address.h"
#include "net/event_loop.h"
#include "net/http.h"
#include "net/listening.h"

namespace bbox::net {

struct HttpLimits {
  static constexpr size_t kConnections = 256;
  static constexpr uint32_t kHeaderBytes = 8 << 10;
  // To send a request, or to take a response.
  static constexpr Duration kTimeout = 30s;
};

// Serves GET and HEAD over plain HTTP/1.1. It asks for no credentials, so it refuses any address
// but a loopback one.
Result<std::unique_ptr<Listening>> serve_http(EventLoop& loop, const Address& address,
                                              Handler handler);

}  // namespace bbox::net
