// A listening TCP socket. Includes Asio, so only links and the HTTP server include this.
#pragma once

#include <functional>
#include <memory>

#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/steady_timer.hpp>

#include "core/address.h"
#include "net/event_loop.h"
#include "net/listener.h"

namespace bbox::net {

using Tcp = boost::asio::ip::tcp;
using ErrorCode = boost::system::error_code;

class Acceptor final : public Listener {
 public:
  using Handler = std::function<void(Tcp::socket)>;

  static Result<std::unique_ptr<Listener>> open(EventLoop& loop, const Address& address,
                                                Handler handler) {
    auto acceptor = std::make_unique<Acceptor>(loop, std::move(handler));
    if (const ErrorCode error = acceptor->listen(address)) {
      return fail("cannot listen on {}: {}", address.text(), error.message());
    }
    acceptor->accept();
    return std::unique_ptr<Listener>(std::move(acceptor));
  }

  Acceptor(EventLoop& loop, Handler handler)
      : socket_(loop.context()), pause_(loop.context()), handler_(std::move(handler)) {}

 private:
  ErrorCode listen(const Address& address) {
    try {
      const Tcp::endpoint endpoint =
          *Tcp::resolver(socket_.get_executor())
               .resolve(address.host, std::to_string(address.port), Tcp::resolver::passive)
               .begin();
      // Sets SO_REUSEADDR, so that a restart need not wait for old connections to time out.
      socket_ = Tcp::acceptor(socket_.get_executor(), endpoint);
    } catch (const boost::system::system_error& error) {
      return error.code();
    }
    return {};
  }

  void accept() {
    socket_.async_accept(
        [this, alive = std::weak_ptr(alive_)](ErrorCode error, Tcp::socket socket) {
          if (alive.expired()) return;
          if (!error) {
            handler_(std::move(socket));
            accept();
            return;
          }
          // Most likely out of descriptors; trying again at once would spin.
          pause_.expires_after(100ms);
          pause_.async_wait([this, alive](ErrorCode /*error*/) {
            if (!alive.expired()) accept();
          });
        });
  }

  Tcp::acceptor socket_;
  boost::asio::steady_timer pause_;
  Handler handler_;
  std::shared_ptr<bool> alive_ = std::make_shared<bool>();
};

}  // namespace bbox::net
