// Sensors as a peer describes them.
#pragma once

#include <functional>

#include "cli/client/session.h"

namespace bbox::cli {

// "group/name"
std::string full_name_in(const json::value& sensor);
std::string sensor_route(const std::string& name);

Result<json::value> sensor_details(Session& session, const std::string& name);

// The sensor as of this chain, which need not be its newest. Fails with Error::not_found if the
// chain was never enrolled.
Result<json::value> sensor_with_chain(Session& session, const ChainKey& public_key);
Result<void> check_not_revoked(const json::value& sensor);

// The command that gives it a new chain, in a folder that does not exist yet.
std::string renewal_hint(const std::string& name);

// Visits them in order of name, from the first that is not below `from`, while `visit` returns
// true.
Result<void> for_each_sensor(Session& session, const msp::Node& peer, std::string_view from,
                             size_t page_size,
                             const std::function<bool(const json::value&)>& visit);

}  // namespace bbox::cli
