// The routes under /v1/sensors.
#pragma once

#include <span>

#include "ledger/ledger.h"
#include "net/http.h"

namespace bbox::peer {

// `path` is what follows /v1/sensors.
Result<net::Response> route_sensors(const ledger::Ledger& ledger, std::span<const std::string> path,
                                    const net::Request& request);

}  // namespace bbox::peer
