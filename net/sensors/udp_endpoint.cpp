#include "net/sensors/udp_endpoint.h"

#include <cstring>

#include <ifaddrs.h>
#include <net/if.h>
#include <netdb.h>
#include <netinet/in.h>

#include "core/owned.h"

namespace bbox::net {
namespace {

uint32_t ipv4_of(const sockaddr* address) {
  return ntohl(reinterpret_cast<const sockaddr_in*>(address)->sin_addr.s_addr);
}

const in6_addr* ipv6_of(const sockaddr* address) {
  return &reinterpret_cast<const sockaddr_in6*>(address)->sin6_addr;
}

}  // namespace

Result<UdpEndpoint> UdpEndpoint::resolve(const Address& address) {
  const auto look_up = [&](const std::string& host) -> Result<UdpEndpoint> {
    addrinfo hints{};
    hints.ai_socktype = SOCK_DGRAM;
    addrinfo* found = nullptr;
    const int status =
        ::getaddrinfo(host.c_str(), std::to_string(address.port).c_str(), &hints, &found);
    if (status != 0) return fail("cannot resolve {}: {}", host, ::gai_strerror(status));
    const Owned<addrinfo, freeaddrinfo> owned(found);
    UdpEndpoint endpoint;
    std::memcpy(&endpoint.storage_, found->ai_addr, found->ai_addrlen);
    endpoint.size_ = found->ai_addrlen;
    endpoint.port_ = address.port;
    return endpoint;
  };
  const size_t mark = address.host.find('%');
  UdpEndpoint endpoint = BBOX_TRY(look_up(address.host.substr(0, mark)));
  if (mark == std::string::npos) return endpoint;
  if (endpoint.is_multicast()) {
    endpoint.interface_ = address.host.substr(mark + 1);
    return endpoint;
  }
  if (endpoint.family() == AF_INET)
    return fail("{} is not a multicast group, so it takes no interface", address.host);
  return look_up(address.host);
}

bool UdpEndpoint::is_wildcard() const {
  return family() == AF_INET ? ipv4_of(address()) == INADDR_ANY
                             : IN6_IS_ADDR_UNSPECIFIED(ipv6_of(address()));
}

bool UdpEndpoint::is_multicast() const {
  return family() == AF_INET ? IN_MULTICAST(ipv4_of(address()))
                             : IN6_IS_ADDR_MULTICAST(ipv6_of(address()));
}

bool UdpEndpoint::is_broadcast() const {
  if (family() != AF_INET) return false;
  if (ipv4_of(address()) == INADDR_BROADCAST) return true;
  ifaddrs* first = nullptr;
  if (::getifaddrs(&first) != 0) return false;
  const Owned<ifaddrs, freeifaddrs> owned(first);
  for (const ifaddrs* network = first; network != nullptr; network = network->ifa_next) {
    if (network->ifa_addr == nullptr || network->ifa_addr->sa_family != AF_INET ||
        (network->ifa_flags & IFF_BROADCAST) == 0) {
      continue;
    }
    const uint32_t own = ipv4_of(network->ifa_addr);
    const uint32_t everyone = own | ~ipv4_of(network->ifa_netmask);
    if (everyone != own && everyone == ipv4_of(address())) return true;
  }
  return false;
}

UdpEndpoint UdpEndpoint::local() const {
  UdpEndpoint local = *this;
  // A socket bound to a link-local group would be tied to one interface, and die with it.
  if (family() == AF_INET6 && IN6_IS_ADDR_MC_LINKLOCAL(ipv6_of(address())))
    reinterpret_cast<sockaddr_in6*>(&local.storage_)->sin6_addr = in6addr_any;
  return local;
}

}  // namespace bbox::net
