// Requests to one HTTP server, one at a time, over a connection that is kept open.
#pragma once

#include <memory>

#include "net/http/url.h"
#include "net/tls_files.h"

namespace bbox::net {

class HttpClient {
 public:
  static constexpr Duration kTimeout = 30s;
  static constexpr size_t kMaxAnswerSize = 256 << 20;

  struct Call {
    std::string target;
    // The value of that header, if any.
    std::string authorization{};
    // With a type, it is a POST.
    std::string_view content_type{};
    ByteView body{};
  };

  struct Answer {
    uint16_t status = 0;
    std::string body;
    // The value of that header.
    std::string retry_after;
  };

  static Result<std::unique_ptr<HttpClient>> open(const Url& url, const ClientTlsFiles& tls);
  virtual ~HttpClient() = default;

  // Waits for the answer. With none, the error is Error::unreachable.
  virtual Result<Answer> call(const Call& call) = 0;
};

}  // namespace bbox::net
