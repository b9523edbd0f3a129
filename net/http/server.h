#pragma once

#include <memory>

#include "net/event_loop.h"
#include "net/http/access_control.h"
#include "net/listener.h"

namespace bbox::net {

struct HttpLimits {
  static constexpr size_t kConnections = 256;
  static constexpr uint32_t kHeaderBytes = 8 << 10;
  // To send a request, or to take a response.
  static constexpr Duration kTimeout = 30s;
};

class HttpServer : public Listener {
 public:
  // New connections get the certificate that is in these files now. The address stays. After an
  // error nothing has changed.
  virtual Result<void> reload(const HttpSettings& settings) = 0;
};

// Serves GET and HEAD over HTTP/1.1, to those whom the gate lets in. A Last-Event-ID header reaches
// the handler as the parameter `after`.
Result<std::unique_ptr<HttpServer>> serve_http(EventLoop& loop, const HttpSettings& settings,
                                               Handler handler);

// Finds the faults in the settings and their files that serve_http() would.
Result<void> check_http(const HttpSettings& settings);

}  // namespace bbox::net
