// The routes that serve sensors, their readings and their alarms.
#pragma once

#include <span>

#include "ledger/ledger.h"
#include "net/http.h"

namespace bbox::peer {

// `path` is what follows /v1/sensors.
Result<net::Response> route_sensors(const ledger::Ledger& ledger, std::span<const std::string> path,
                                    const net::Request& request);

Result<net::Response> get_alarms(const ledger::Ledger& ledger, const net::Request& request);

}  // namespace bbox::peer
