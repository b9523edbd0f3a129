#include "net/udp.h"

#include <algorithm>
#include <cerrno>

#include <linux/sock_diag.h>
#include <netdb.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <sys/socket.h>

#include "core/owned.h"

namespace bbox::net {
namespace {

constexpr size_t kBurst = 32;
constexpr size_t kMaxDatagramSize = 65'536;

using Resolved = Owned<addrinfo, freeaddrinfo>;

Result<Resolved> resolve(const Address& address) {
  addrinfo hints{};
  hints.ai_socktype = SOCK_DGRAM;
  addrinfo* found = nullptr;
  const int status =
      ::getaddrinfo(address.host.c_str(), std::to_string(address.port).c_str(), &hints, &found);
  if (status != 0) return fail("cannot resolve {}: {}", address.host, ::gai_strerror(status));
  return Resolved(found);
}

bool set_option(const Descriptor& socket, int name, int value) {
  return ::setsockopt(socket.get(), SOL_SOCKET, name, &value, sizeof value) == 0;
}

}  // namespace

Result<Descriptor> bind_udp(const Address& address) {
  constexpr int kKernelBuffer = 8 << 20;
  const Resolved local = BBOX_TRY(resolve(address));
  Descriptor socket(::socket(local->ai_family, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
  if (!socket || ::bind(socket.get(), local->ai_addr, local->ai_addrlen) != 0) {
    return fail("cannot listen on {}: {}", address.text(), system_message(errno));
  }
  // Without privileges, the kernel grants no more than net.core.rmem_max.
  if (!set_option(socket, SO_RCVBUFFORCE, kKernelBuffer))
    set_option(socket, SO_RCVBUF, kKernelBuffer);
  return socket;
}

struct UdpReceiver::Buffers {
  // Left uninitialised, so that only the pages that datagrams reach become resident.
  std::array<std::array<char, kMaxDatagramSize>, kBurst> bytes;
  std::array<iovec, kBurst> pieces{};
  std::array<mmsghdr, kBurst> messages{};
};

UdpReceiver::UdpReceiver(std::vector<Descriptor> sockets, std::function<void()> wake)
    : sockets_(std::move(sockets)),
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
  while (true) {
    ::poll(watched.data(), watched.size(), -1);
    std::unique_lock lock(mutex_);
    room_.wait(lock, [&] { return stopping_ || queued_bytes_ < kMaxQueuedBytes; });
    if (stopping_) return;
    const bool was_empty = queue_.empty();
    drain();
    const bool news = was_empty && !queue_.empty();
    lock.unlock();
    if (news) wake_();
  }
}

// Requires the lock.
void UdpReceiver::drain() {
  for (bool more = true; more && queued_bytes_ < kMaxQueuedBytes;) {
    more = false;
    for (const Descriptor& socket : sockets_) {
      const int count = ::recvmmsg(socket.get(), buffers_->messages.data(), kBurst, 0, nullptr);
      if (count <= 0) continue;
      const Timestamp now = Now::read().wall;
      for (size_t i = 0; std::cmp_less(i, count); ++i) {
        const size_t size = buffers_->messages[i].msg_len;
        queue_.push_back({Bytes(buffers_->bytes[i].data(), size), now});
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
  std::vector<int> families;
  for (const Address& address : receivers) {
    const Resolved remote = BBOX_TRY(resolve(address));
    const auto socket =
        static_cast<size_t>(std::ranges::find(families, remote->ai_family) - families.begin());
    if (socket == families.size()) {
      families.push_back(remote->ai_family);
      const Descriptor& made =
          sender.sockets_.emplace_back(::socket(remote->ai_family, SOCK_DGRAM | SOCK_CLOEXEC, 0));
      if (!made || !set_option(made, SO_BROADCAST, 1))
        return fail("cannot send to {}: {}", address.text(), system_message(errno));
    }
    sender.receivers_.emplace_back(
        socket, Bytes(reinterpret_cast<const char*>(remote->ai_addr), remote->ai_addrlen));
  }
  return sender;
}

Result<void> UdpSender::send(std::span<const Shot> shots) const {
  std::vector<iovec> pieces(shots.size());
  std::vector<mmsghdr> messages(shots.size());
  for (size_t i = 0; i < shots.size(); ++i) {
    const Bytes& address = receivers_.at(shots[i].receiver).second;
    pieces[i] = {const_cast<char*>(shots[i].datagram.data()), shots[i].datagram.size()};
    messages[i].msg_hdr.msg_name = const_cast<char*>(address.data());
    messages[i].msg_hdr.msg_namelen = static_cast<socklen_t>(address.size());
    messages[i].msg_hdr.msg_iov = &pieces[i];
    messages[i].msg_hdr.msg_iovlen = 1;
  }
  const auto socket_of = [&](size_t shot) { return receivers_[shots[shot].receiver].first; };
  for (size_t first = 0; first < shots.size();) {
    unsigned count = 1;
    while (first + count < shots.size() && socket_of(first + count) == socket_of(first)) ++count;
    const int sent = ::sendmmsg(sockets_[socket_of(first)].get(), &messages[first], count, 0);
    if (sent < 0 && errno != EINTR)
      return fail("cannot send a datagram: {}", system_message(errno));
    first += static_cast<size_t>(std::max(sent, 0));
  }
  return {};
}

}  // namespace bbox::net
