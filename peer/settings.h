#pragma once

#include <vector>

#include "core/yaml.h"

namespace bbox::peer {

// What a peer's operator decides, as opposed to the network's configuration.
struct Settings {
  // Where it listens for sensors.
  std::vector<Located<Address>> udp;
  uint64_t spool_mib = 1'024;
};

}  // namespace bbox::peer
