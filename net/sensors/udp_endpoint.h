#pragma once

#include <string>

#include <sys/socket.h>

#include "core/address.h"

namespace bbox::net {

// A UDP address as the kernel takes it.
class UdpEndpoint {
 public:
  // A multicast group may name an interface, as in [239.1.2.3%eth0]:7061. It need not exist yet.
  static Result<UdpEndpoint> resolve(const Address& address);

  int family() const { return storage_.ss_family; }
  const sockaddr* address() const { return reinterpret_cast<const sockaddr*>(&storage_); }
  socklen_t size() const { return size_; }
  const sockaddr_storage& storage() const { return storage_; }
  uint16_t port() const { return port_; }
  // Of a group; empty for none in particular.
  const std::string& interface() const { return interface_; }

  // 0.0.0.0 or ::
  bool is_wildcard() const;
  bool is_multicast() const;
  // 255.255.255.255, or the broadcast address of one of this host's networks.
  bool is_broadcast() const;

  // What a socket binds to in order to hear this.
  UdpEndpoint local() const;

 private:
  sockaddr_storage storage_{};
  socklen_t size_ = 0;
  uint16_t port_ = 0;
  std::string interface_;
};

}  // namespace bbox::net
