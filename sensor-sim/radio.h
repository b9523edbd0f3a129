// The radio between a group's sensors and its peers. Each receiver loses frames on its own.
#pragma once

#include <span>
#include <vector>

#include "core/random.h"
#include "net/sensors/udp.h"
#include "sensor-sim/audience.h"

namespace bbox::sim {

class Radio {
 public:
  static Result<Radio> open(std::span<const Address> receivers, double loss, uint64_t seed);

  // Whether any receiver will hear it. Frames share datagrams, as they do behind a radio bridge.
  Result<bool> transmit(ByteView frame, Audience audience = Audience::all);
  Result<void> flush();

 private:
  Radio(net::UdpSender sender, size_t receivers, double loss, uint64_t seed)
      : sender_(std::move(sender)), datagrams_(receivers), loss_(loss), random_(seed) {}

  net::UdpSender sender_;
  std::vector<Bytes> datagrams_;
  size_t frames_ = 0;
  size_t bytes_ = 0;
  double loss_;
  Random random_;
};

}  // namespace bbox::sim
