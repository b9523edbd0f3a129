// The routes that serve sensors and their readings. A request's subject is a sensor's name.
#pragma once

#include "net/http/http.h"
#include "peer/peer.h"

namespace bbox::peer {

Result<const ledger::Sensor*> sensor_named(const ledger::Ledger& ledger, std::string_view name);

Result<net::Response> get_sensors(const ledger::Ledger& ledger, const net::Request& request);
Result<net::Response> get_sensor(const ledger::Ledger& ledger, const net::Request& request);
Result<net::Response> get_readings(const ledger::Ledger& ledger, const net::Request& request);
// The newest keys that this peer knows, which the ledger may not have yet.
Result<net::Response> get_grants(const ledger::Ledger& ledger, const net::Request& request);
Result<net::Response> get_heard(const Peer& peer, const net::Request& request);

}  // namespace bbox::peer
