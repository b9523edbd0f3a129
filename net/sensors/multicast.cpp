#include "net/sensors/multicast.h"

#include <cerrno>

#include <ifaddrs.h>
#include <net/if.h>
#include <netinet/in.h>

#include "core/log.h"
#include "core/owned.h"

namespace bbox::net {
namespace {

Result<std::map<unsigned, std::string>> multicast_interfaces(const std::string& wanted) {
  ifaddrs* first = nullptr;
  if (::getifaddrs(&first) != 0) return fail("{}", system_message(errno));
  const Owned<ifaddrs, freeifaddrs> owned(first);
  std::map<unsigned, std::string> found;
  for (const ifaddrs* entry = first; entry != nullptr; entry = entry->ifa_next) {
    if (wanted.empty() ? (entry->ifa_flags & IFF_MULTICAST) == 0 : wanted != entry->ifa_name)
      continue;
    if (const unsigned index = ::if_nametoindex(entry->ifa_name))
      found.emplace(index, entry->ifa_name);
  }
  return found;
}

}  // namespace

void MulticastMembership::refresh() {
  const auto present = multicast_interfaces(group_.interface());
  if (!present) return;
  // The kernel goes on counting a membership of a vanished interface against the socket's limit.
  std::erase_if(outcomes_, [&](const auto& outcome) {
    if (present->contains(outcome.first)) return false;
    change(MCAST_LEAVE_GROUP, outcome.first);
    return true;
  });
  for (const auto& [index, interface] : *present) {
    int& known = outcomes_.try_emplace(index, -1).first->second;
    if (known == 0) continue;
    const int outcome = change(MCAST_JOIN_GROUP, index);
    if (std::exchange(known, outcome) == outcome) continue;
    if (outcome == 0) log::info("hearing {} on {}", name_, interface);
    if (outcome != 0)
      log::warn("cannot join {} on {}: {}", name_, interface, system_message(outcome));
  }
  if (!std::exchange(stranded_, present->empty()) && stranded_)
    log::warn("cannot hear {}: there is no interface for it; waiting for one", name_);
}

int MulticastMembership::change(int option, unsigned interface) const {
  const group_req request{interface, group_.storage()};
  const int level = group_.family() == AF_INET ? IPPROTO_IP : IPPROTO_IPV6;
  const bool done = ::setsockopt(socket_, level, option, &request, sizeof request) == 0;
  return done || errno == EADDRINUSE ? 0 : errno;
}

}  // namespace bbox::net
