#pragma once

#include <map>
#include <string>

#include "net/sensors/udp_endpoint.h"

namespace bbox::net {

// A socket's membership of a multicast group: on the interface that the group names, or else on all
// that can multicast.
class MulticastMembership {
 public:
  // The socket must outlive this object.
  MulticastMembership(int socket, UdpEndpoint group, std::string name)
      : socket_(socket), group_(std::move(group)), name_(std::move(name)) {}

  // Joins on interfaces that have appeared since the last call, and logs what has changed.
  void refresh();

 private:
  int change(int option, unsigned interface) const;

  int socket_;
  UdpEndpoint group_;
  std::string name_;
  // By interface: 0 if joined, and else the errno that said why not.
  std::map<unsigned, int> outcomes_;
  bool stranded_ = false;
};

}  // namespace bbox::net
