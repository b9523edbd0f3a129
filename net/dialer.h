// Opens a TCP connection to an address. Includes Asio.
#pragma once

#include <algorithm>

#include <boost/asio/connect.hpp>

#include "core/random.h"
#include "net/acceptor.h"

namespace bbox::net {

class Dialer {
 public:
  using Done = std::function<void(ErrorCode)>;

  explicit Dialer(Tcp::socket& socket) : socket_(socket), resolver_(socket.get_executor()) {}

  // A name is looked up afresh each time. `done` must keep this object alive.
  void dial(const Address& address, const Done& done) {
    // Look-ups take turns on one thread, and a number need not wait behind a name server.
    ErrorCode not_a_number;
    const auto number = boost::asio::ip::make_address(address.host, not_a_number);
    if (!not_a_number) return connect({{number, address.port}}, done);

    resolver_.async_resolve(
        address.host, std::to_string(address.port), Tcp::resolver::numeric_service,
        [this, done](ErrorCode error, const Tcp::resolver::results_type& found) {
          if (error || cancelled_)
            return done(error ? error : boost::asio::error::operation_aborted);
          // One that swallows packets uses up a whole attempt, so it must not always come first.
          std::vector<Tcp::endpoint> endpoints(found.begin(), found.end());
          std::swap(endpoints.front(), endpoints[random_seed() % endpoints.size()]);
          connect(endpoints, done);
        });
  }

  // Closes the socket.
  void cancel() {
    cancelled_ = true;
    resolver_.cancel();
    ErrorCode ignored;
    ignored = socket_.close(ignored);
  }

 private:
  void connect(const std::vector<Tcp::endpoint>& endpoints, const Done& done) {
    boost::asio::async_connect(socket_, endpoints,
                               [this, done](ErrorCode error, const Tcp::endpoint& /*chosen*/) {
                                 if (!error) error = socket_.set_option(Tcp::no_delay(true), error);
                                 done(error);
                               });
  }

  Tcp::socket& socket_;
  Tcp::resolver resolver_;
  bool cancelled_ = false;
};

}  // namespace bbox::net
