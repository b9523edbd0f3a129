#pragma once

#include <vector>

#include "core/yaml.h"

namespace bbox::peer {

// What a peer's operator decides, as opposed to the network's configuration.
struct Settings {
  // Where it listens for sensors.
  std::vector<Located<Address>> udp;
};

}  // namespace bbox::peer
