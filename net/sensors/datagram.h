#pragma once

#include "core/bytes.h"
#include "core/time.h"

namespace bbox::net {

// Sensors' frames that arrived together, by any link.
struct Datagram {
  Bytes bytes;
  Timestamp received;
};

}  // namespace bbox::net
