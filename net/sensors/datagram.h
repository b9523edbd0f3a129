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
};

}  // namespace bbox::net
