// A peer's own routes; peer/api/openapi.json describes them.
#pragma once

#include <vector>

#include "net/http/http.h"
#include "peer/peer.h"

namespace bbox::peer {

// The peer must outlive them.
std::vector<net::Route> routes_of(const Peer& peer);
// Those of them that need only a ledger. With no `attester`, nobody signs the status in a receipt.
std::vector<net::Route> routes_of(const ledger::Ledger& ledger, const Peer* attester = nullptr);

}  // namespace bbox::peer
