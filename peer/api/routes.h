// A peer's own routes; peer/api/openapi.json describes them.
#pragma once

#include <vector>

#include "net/http/http.h"
#include "peer/peer.h"

namespace bbox::peer {

// The peer must outlive them.
std::vector<net::Route> routes_of(const Peer& peer);

}  // namespace bbox::peer
