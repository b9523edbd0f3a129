#include "tests/support/scripted_server.h"

#include <netinet/in.h>
#include <poll.h>
#include <sys/socket.h>

namespace bbox::test {

ScriptedServer::ScriptedServer(const Address& address, Script script)
    : script_(std::move(script)), listener_(::socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0)) {
  const int on = 1;
  const sockaddr_in local{AF_INET, htons(address.port), {htonl(INADDR_LOOPBACK)}, {}};
  BBOX_CHECK(::setsockopt(listener_.get(), SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) == 0 &&
             ::bind(listener_.get(), reinterpret_cast<const sockaddr*>(&local), sizeof local) ==
                 0 &&
             ::listen(listener_.get(), 8) == 0);
  thread_ = std::jthread([this](const std::stop_token& stop) {
    for (pollfd watched{listener_.get(), POLLIN, 0}; !stop.stop_requested();) {
      if (::poll(&watched, 1, 20) > 0)
        serve(Descriptor(::accept4(listener_.get(), nullptr, nullptr, SOCK_CLOEXEC)));
    }
  });
}

void ScriptedServer::serve(const Descriptor& connection) {
  constexpr std::string_view kLength = "Content-Length: ";
  std::string bytes;
  size_t head = std::string::npos;
  while (head == std::string::npos ||
         bytes.size() < head + 4 + std::stoul(bytes.substr(bytes.find(kLength) + kLength.size()))) {
    std::array<char, 16'384> piece{};
    const ssize_t size = ::recv(connection.get(), piece.data(), piece.size(), 0);
    if (size <= 0) return;
    head = bytes.append(piece.data(), static_cast<size_t>(size)).find("\r\n\r\n");
  }
  Request request{bytes.substr(0, head), bytes.substr(head + 4), Now::read().instant};
  const std::lock_guard lock(mutex_);
  request.status = script_(request, requests_.size());
  const std::string answer =
      "HTTP/1.1 " + request.status + "\r\nContent-Length: 0\r\nConnection: close\r\n\r\n";
  ::send(connection.get(), answer.data(), answer.size(), MSG_NOSIGNAL);
  requests_.push_back(std::move(request));
}

std::vector<ScriptedServer::Request> ScriptedServer::requests() const {
  const std::lock_guard lock(mutex_);
  return requests_;
}

}  // namespace bbox::test
