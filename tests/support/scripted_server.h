// An HTTP server on loopback that answers as the test says, one connection for each request.
#pragma once

#include <mutex>
#include <thread>

#include "tests/support/fixtures.h"

namespace bbox::test {

class ScriptedServer {
 public:
  struct Request {
    std::string head;
    std::string body;
    Instant at;
    // What it was answered with.
    std::string status{};
  };
  // Gives a status such as "204 No Content", and any lines of header after it.
  using Script = std::function<std::string(const Request&, size_t earlier)>;

  ScriptedServer(const Address& address, Script script);

  std::vector<Request> requests() const;

 private:
  void serve(const Descriptor& connection);

  Script script_;
  Descriptor listener_;
  mutable std::mutex mutex_;
  std::vector<Request> requests_;
  std::jthread thread_;
};

}  // namespace bbox::test
