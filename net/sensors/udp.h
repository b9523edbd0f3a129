#pragma once

#include <atomic>
#include <condition_variable>
#include <functional>
#include <memory>
#include <mutex>
#include <span>
#include <thread>
#include <vector>

#include "core/address.h"
#include "core/file.h"
#include "core/text/yaml.h"
#include "core/time.h"
#include "net/sensors/datagram.h"
#include "net/sensors/multicast.h"

namespace bbox::net {

struct UdpSockets {
  // An address may be unicast, a wildcard, a broadcast address or a multicast group. Several
  // processes can hear the same one of the last two kinds.
  static Result<UdpSockets> bind(std::span<const Located<Address>> addresses);

  std::vector<Descriptor> sockets;
  std::vector<MulticastMembership> memberships;
};

// Empties sockets into a queue on a thread of its own. Sensors cannot resend, and the kernel's
// buffer, often 200 KiB, would overflow while the node waits for its disk.
class UdpReceiver {
 public:
  // Past this the sockets are left unread, and the kernel drops and counts what comes.
  static constexpr size_t kMaxQueuedBytes = 16 << 20;

  // `wake` is called on the receiver's thread when the queue stops being empty.
  UdpReceiver(UdpSockets bound, std::function<void()> wake);
  UdpReceiver(const UdpReceiver&) = delete;
  UdpReceiver& operator=(const UdpReceiver&) = delete;
  ~UdpReceiver();

  // All that has reached the sockets so far, in order for each of them.
  std::vector<Datagram> take();
  // While the caller is about to take them anyway, datagrams do not wake it until they come to so
  // many bytes. With `rough_times`, a flood of them may be stamped a few milliseconds late.
  void set_wake_threshold(size_t bytes, bool rough_times) {
    wake_threshold_ = bytes;
    rough_times_ = rough_times;
  }

  // Datagrams for which the kernel had no room.
  uint64_t dropped() const;

 private:
  struct Buffers;

  void run();
  void drain();
  bool has_large_buffers() const;

  std::vector<Descriptor> sockets_;
  std::vector<MulticastMembership> memberships_;  // of the thread alone
  std::function<void()> wake_;
  Descriptor stop_;

  std::mutex mutex_;
  std::condition_variable room_;
  std::unique_ptr<Buffers> buffers_;
  std::vector<Datagram> queue_;
  size_t queued_bytes_ = 0;
  bool announced_ = false;
  std::atomic<size_t> wake_threshold_ = 0;
  std::atomic<bool> rough_times_ = false;
  bool stopping_ = false;

  std::thread thread_;
};

// Sends datagrams to a fixed list of receivers, with no answer and no retry.
class UdpSender {
 public:
  struct Outbound {
    size_t receiver;
    ByteView datagram;
  };

  static Result<UdpSender> open(std::span<const Address> receivers);

  // In one system call where it can be, so that the receivers hear a broadcast together.
  Result<void> send(std::span<const Outbound> outbound) const;

 private:
  std::vector<Descriptor> sockets_;
  std::vector<std::pair<size_t, UdpEndpoint>> receivers_;  // each with its socket
};

}  // namespace bbox::net
