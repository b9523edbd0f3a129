#include "sensor-sim/radio.h"

namespace bbox::sim {
namespace {

constexpr size_t kFramesPerDatagram = 10;
// Stays within an Ethernet packet.
constexpr size_t kDatagramSize = 1'400;

}  // namespace

Result<Radio> Radio::open(std::span<const Address> receivers, double loss, uint64_t seed) {
  net::UdpSender sender = BBOX_TRY(net::UdpSender::open(receivers));
  return Radio(std::move(sender), receivers.size(), loss, seed);
}

Result<bool> Radio::transmit(ByteView frame, Audience audience) {
  if (frames_ == kFramesPerDatagram || bytes_ + frame.size() > kDatagramSize) BBOX_TRY(flush());
  ++frames_;
  bytes_ += frame.size();
  bool heard = false;
  for (size_t i = 0; i < datagrams_.size(); ++i) {
    if (!reaches(audience, i) || random_.chance(loss_)) continue;
    datagrams_[i] += frame;
    heard = true;
  }
  return heard;
}

Result<void> Radio::flush() {
  std::vector<net::UdpSender::Outbound> outbound;
  for (size_t i = 0; i < datagrams_.size(); ++i) {
    if (!datagrams_[i].empty()) outbound.push_back({i, datagrams_[i]});
  }
  BBOX_TRY(sender_.send(outbound));
  for (Bytes& datagram : datagrams_) datagram.clear();
  frames_ = 0;
  bytes_ = 0;
  return {};
}

}  // namespace bbox::sim
