#pragma once

#include "msp/config.h"
#include "net/http/http.h"

namespace bbox::net {

// As GET /v1/config gives it.
boost::json::object to_json(const msp::Config& config);

}  // namespace bbox::net
