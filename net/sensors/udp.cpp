#include "net/sensors/udp.h"

#include <algorithm>
#include <cerrno>

#include <linux/sock_diag.h>
#include <net/if.h>
#include <netinet/in.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <sys/socket.h>

namespace bbox::net {
namespace {

constexpr size_t kBurst = 32;
constexpr Duration kNap = 1500us;
// For a flood, where the kernel has granted room for it.
constexpr Duration kLongNap = 4ms;
constexpr size_t kFlood = 32 << 10;
constexpr int kKernelBuffer = 8 << 20;
constexpr size_t kMaxDatagramSize = 65'536;

constexpr Duration kInterfaceCheck = 1s;

template <class T>
bool set_option(const Descriptor& socket, int level, int name, const T& value) {
  return ::setsockopt(socket.get(), level, name, &value, sizeof value) == 0;
}

Result<Descriptor> bind_endpoint(const UdpEndpoint& endpoint, const Address& name, bool ipv6_only) {
  Descriptor socket(::socket(endpoint.family(), SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
  const auto failure = [&] {
    return fail("cannot listen on {}: {}", name.text(), system_message(errno));
  };
  if (!socket) return failure();
  // Every socket on a shared address gets each datagram. On any other, one would steal them.
  if (endpoint.is_multicast() || endpoint.is_broadcast())
    set_option(socket, SOL_SOCKET, SO_REUSEADDR, 1);
  // Only what this socket has joined, and only on those interfaces.
  if (endpoint.is_multicast() && endpoint.family() == AF_INET)
    set_option(socket, IPPROTO_IP, IP_MULTICAST_ALL, 0);
  if (endpoint.is_multicast() && endpoint.family() == AF_INET6)
    set_option(socket, IPPROTO_IPV6, IPV6_MULTICAST_ALL, 0);
  if (endpoint.family() == AF_INET6)
    set_option(socket, IPPROTO_IPV6, IPV6_V6ONLY, ipv6_only || endpoint.is_multicast() ? 1 : 0);

  const UdpEndpoint local = endpoint.local();
  if (::bind(socket.get(), local.address(), local.size()) != 0) return failure();
  // Without privileges, the kernel grants no more than net.core.rmem_max.
  if (!set_option(socket, SOL_SOCKET, SO_RCVBUFFORCE, kKernelBuffer))
    set_option(socket, SOL_SOCKET, SO_RCVBUF, kKernelBuffer);
  return socket;
}

Result<Descriptor> open_sender(const UdpEndpoint& remote) {
  Descriptor socket(::socket(remote.family(), SOCK_DGRAM | SOCK_CLOEXEC, 0));
  if (!socket || !set_option(socket, SOL_SOCKET, SO_BROADCAST, 1))
    return fail("{}", system_message(errno));
  if (remote.interface().empty()) return socket;
  const auto index = static_cast<int>(::if_nametoindex(remote.interface().c_str()));
  if (index == 0) return fail("there is no interface {}", remote.interface());
  const bool chosen = remote.family() == AF_INET
                          ? set_option(socket, IPPROTO_IP, IP_MULTICAST_IF, ip_mreqn{{}, {}, index})
                          : set_option(socket, IPPROTO_IPV6, IPV6_MULTICAST_IF, index);
  if (!chosen) return fail("{}", system_message(errno));
  return socket;
}

}  // namespace

Result<UdpSockets> UdpSockets::bind(std::span<const Located<Address>> addresses) {
  std::vector<UdpEndpoint> endpoints;
  for (const auto& [address, place] : addresses)
    endpoints.push_back(BBOX_TRY(UdpEndpoint::resolve(address).within(place)));

  UdpSockets bound;
  // A wildcard has its port to itself, so its socket hears that port's groups and broadcasts too.
  std::map<std::pair<int, uint16_t>, int> wildcards;
  for (const bool wildcard : {true, false}) {
    for (size_t i = 0; i < endpoints.size(); ++i) {
      const UdpEndpoint& endpoint = endpoints[i];
      if (endpoint.is_wildcard() != wildcard) continue;
      const std::pair port(endpoint.family(), endpoint.port());
      const bool covered =
          wildcards.contains(port) && (endpoint.is_multicast() || endpoint.is_broadcast());
      if (!covered) {
        const bool ipv4_too = std::ranges::any_of(endpoints, [&](const UdpEndpoint& other) {
          return other.family() == AF_INET && other.port() == endpoint.port();
        });
        bound.sockets.push_back(BBOX_TRY(
            bind_endpoint(endpoint, addresses[i].value, ipv4_too).within(addresses[i].place)));
      }
      const int socket = covered ? wildcards.at(port) : bound.sockets.back().get();
      if (wildcard) wildcards[port] = socket;
      if (endpoint.is_multicast())
        bound.memberships.emplace_back(socket, endpoint, addresses[i].value.text()).refresh();
    }
  }
  return bound;
}

struct UdpReceiver::Buffers {
  // Left uninitialised, so that only the pages that datagrams reach become resident.
  std::array<std::array<char, kMaxDatagramSize>, kBurst> bytes;
  std::array<iovec, kBurst> pieces{};
  std::array<mmsghdr, kBurst> messages{};
};

UdpReceiver::UdpReceiver(UdpSockets bound, std::function<void()> wake)
    : sockets_(std::move(bound.sockets)),
      memberships_(std::move(bound.memberships)),
      wake_(std::move(wake)),
      stop_(::eventfd(0, EFD_CLOEXEC)),
      buffers_(std::make_unique_for_overwrite<Buffers>()) {
  BBOX_CHECK(stop_);
  for (size_t i = 0; i < kBurst; ++i) {
    buffers_->pieces[i] = {buffers_->bytes[i].data(), kMaxDatagramSize};
    buffers_->messages[i].msg_hdr.msg_iov = &buffers_->pieces[i];
    buffers_->messages[i].msg_hdr.msg_iovlen = 1;
  }
  thread_ = std::thread([this] { run(); });
}

UdpReceiver::~UdpReceiver() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  room_.notify_one();
  ::eventfd_write(stop_.get(), 1);
  thread_.join();
}

void UdpReceiver::run() {
  std::vector<pollfd> watched{{stop_.get(), POLLIN, 0}};
  for (const Descriptor& socket : sockets_) watched.push_back({socket.get(), POLLIN, 0});
  const int timeout = memberships_.empty() ? -1 : static_cast<int>(kInterfaceCheck / 1ms);
  Instant next_check;
  Instant last_round;
  // Datagrams of two sockets that come within one nap lose their order.
  const bool roomy = sockets_.size() == 1 && has_large_buffers();
  for (bool flooded = false;;) {
    if (!flooded) ::poll(watched.data(), watched.size(), timeout);
    if (!memberships_.empty() && Now::read().instant >= next_check) {
      for (MulticastMembership& membership : memberships_) membership.refresh();
      next_check = Now::read().instant + kInterfaceCheck / 2;
    }
    std::unique_lock lock(mutex_);
    room_.wait(lock, [&] { return stopping_ || queued_bytes_ < kMaxQueuedBytes; });
    if (stopping_) return;
    drain();
    const size_t threshold = wake_threshold_;
    flooded = roomy && rough_times_ && threshold >= kFlood;
    const bool news =
        !queue_.empty() && queued_bytes_ >= threshold && !std::exchange(announced_, true);
    lock.unlock();
    if (news) wake_();
    // A steady stream then comes in batches, and not at the cost of a wake-up for each datagram.
    const Instant now = Now::read().instant;
    const bool steady = now - std::exchange(last_round, now) < 4 * kNap;
    if (flooded || steady) std::this_thread::sleep_for(flooded ? kLongNap : kNap);
  }
}

bool UdpReceiver::has_large_buffers() const {
  return std::ranges::all_of(sockets_, [](const Descriptor& socket) {
    int bytes = 0;
    socklen_t size = sizeof bytes;
    return ::getsockopt(socket.get(), SOL_SOCKET, SO_RCVBUF, &bytes, &size) == 0 &&
           bytes >= kKernelBuffer;
  });
}

// Requires the lock.
void UdpReceiver::drain() {
  for (bool more = true; more && queued_bytes_ < kMaxQueuedBytes;) {
    more = false;
    for (const Descriptor& socket : sockets_) {
      const int count = ::recvmmsg(socket.get(), buffers_->messages.data(), kBurst, 0, nullptr);
      if (count <= 0) continue;
      const Now now = Now::read();
      for (size_t i = 0; std::cmp_less(i, count); ++i) {
        const size_t size = buffers_->messages[i].msg_len;
        queue_.push_back({Bytes(buffers_->bytes[i].data(), size), now.wall, now.instant});
        queued_bytes_ += sizeof(Datagram) + size;
      }
      more = more || std::cmp_equal(count, kBurst);
    }
  }
}

std::vector<Datagram> UdpReceiver::take() {
  const std::lock_guard lock(mutex_);
  // The thread may not have had its turn yet.
  drain();
  queued_bytes_ = 0;
  announced_ = false;
  room_.notify_one();
  return std::exchange(queue_, {});
}

uint64_t UdpReceiver::dropped() const {
  uint64_t total = 0;
  for (const Descriptor& socket : sockets_) {
    std::array<uint32_t, SK_MEMINFO_VARS> info{};
    socklen_t size = sizeof info;
    if (::getsockopt(socket.get(), SOL_SOCKET, SO_MEMINFO, info.data(), &size) == 0)
      total += info[SK_MEMINFO_DROPS];
  }
  return total;
}

Result<UdpSender> UdpSender::open(std::span<const Address> receivers) {
  UdpSender sender;
  std::map<std::pair<int, std::string>, size_t> sockets;  // by family and interface
  for (const Address& address : receivers) {
    const UdpEndpoint remote = BBOX_TRY(UdpEndpoint::resolve(address));
    const auto [socket, fresh] =
        sockets.try_emplace({remote.family(), remote.interface()}, sockets.size());
    if (fresh)
      sender.sockets_.push_back(
          BBOX_TRY(open_sender(remote).within("cannot send to " + address.text())));
    sender.receivers_.emplace_back(socket->second, remote);
  }
  return sender;
}

Result<void> UdpSender::send(std::span<const Outbound> outbound) const {
  std::vector<iovec> pieces(outbound.size());
  std::vector<mmsghdr> messages(outbound.size());
  for (size_t i = 0; i < outbound.size(); ++i) {
    const UdpEndpoint& remote = receivers_.at(outbound[i].receiver).second;
    pieces[i] = {const_cast<char*>(outbound[i].datagram.data()), outbound[i].datagram.size()};
    messages[i].msg_hdr.msg_name = const_cast<sockaddr*>(remote.address());
    messages[i].msg_hdr.msg_namelen = remote.size();
    messages[i].msg_hdr.msg_iov = &pieces[i];
    messages[i].msg_hdr.msg_iovlen = 1;
  }
  const auto socket_of = [&](size_t one) { return receivers_[outbound[one].receiver].first; };
  for (size_t first = 0; first < outbound.size();) {
    unsigned count = 1;
    while (first + count < outbound.size() && socket_of(first + count) == socket_of(first)) ++count;
    const int sent = ::sendmmsg(sockets_[socket_of(first)].get(), &messages[first], count, 0);
    if (sent < 0 && errno != EINTR)
      return fail("cannot send a datagram: {}", system_message(errno));
    first += static_cast<size_t>(std::max(sent, 0));
  }
  return {};
}

}  // namespace bbox::net
