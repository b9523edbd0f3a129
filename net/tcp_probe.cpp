#include "net/tcp_probe.h"

#include <boost/asio/connect.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>

namespace bbox::net {

bool accepts_connections(const Address& address) {
  boost::asio::io_context context;
  boost::asio::ip::tcp::resolver resolver(context);
  boost::asio::ip::tcp::socket socket(context);
  boost::system::error_code error;
  const auto endpoints = resolver.resolve(address.host, std::to_string(address.port),
                                          boost::asio::ip::tcp::resolver::numeric_service, error);
  if (!error) boost::asio::connect(socket, endpoints, error);
  return !error;
}

}  // namespace bbox::net
