#pragma once

#include "core/bytes.h"
#include "core/time.h"

namespace bbox::net {

// Sensors' frames that arrived together, by any link.
struct Datagram {
  Bytes bytes;
  Timestamp received;
  // Orders the datagrams of different links.
  Instant arrived{};
  // Its sender waits to be told that it is on disk.
  bool acknowledged = false;
};

}  // namespace bbox::net
