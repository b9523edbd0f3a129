#pragma once

#include "net/http/metrics.h"
#include "peer/peer.h"

namespace bbox::peer {

void measure(const Peer& peer, net::Metrics& metrics);

}  // namespace bbox::peer
