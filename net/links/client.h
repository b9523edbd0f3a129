// A blocking link to one node, for commands.
#pragma once

#include <deque>
#include <memory>

#include "msp/identity.h"
#include "net/http/http.h"
#include "net/links/link.h"

namespace bbox::net {

// After an error other than a timeout in receive(), the client is of no further use.
class Client final : Link::Observer {
 public:
  // Takes any key from the node. The caller may have to fetch a newer configuration to judge it,
  // and must check key() against that before it trusts or sends anything else.
  static Result<std::unique_ptr<Client>> connect(const msp::Identity& identity,
                                                 const Address& address, Duration timeout);

  explicit Client(const msp::Identity& identity);
  Client(const Client&) = delete;
  Client& operator=(const Client&) = delete;
  ~Client() override;

  const PublicKey& key() const { return key_; }

  // Asks the node's API.
  Result<Response> get(std::string_view target, Duration timeout);

  void send(ByteView message);
  // The next protocol message, or nothing if none comes in time.
  Result<std::optional<Bytes>> receive(Duration timeout);

 private:
  void opened(Link& link, const PublicKey& key, Party party) override;
  void received(Link& link, const Packet& packet) override;
  void lost(Link& link, const Error& cause) override;

  Result<bool> wait_for(const std::function<bool()>& condition, Duration timeout);
  Result<void> insist_on(const std::function<bool()>& condition, Duration timeout);

  EventLoop loop_;
  Tls tls_;
  std::shared_ptr<Link> link_;
  PublicKey key_;
  bool open_ = false;
  Result<void> failure_;
  std::deque<Bytes> messages_;
  std::string body_;  // so far
  std::optional<Response> response_;
};

}  // namespace bbox::net
