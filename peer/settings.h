#pragma once

#include <vector>

#include "core/text/yaml.h"
#include "net/sensors/mqtt.h"
#include "net/sensors/serial.h"

namespace bbox::peer {

// What a peer's operator decides, as opposed to the network's configuration.
struct Settings {
  // Where it listens for sensors.
  std::vector<Located<Address>> udp;
  std::vector<net::SerialLine> serial;
  // One with no client id gets an id that follows from the peer's key.
  std::vector<net::MqttSubscription> mqtt;
  uint64_t spool_mib = 1'024;
};

}  // namespace bbox::peer
