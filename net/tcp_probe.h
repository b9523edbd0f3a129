#pragma once

#include "core/address.h"

namespace bbox::net {

// Whether something listens for TCP there. Blocks until it knows, which on loopback is at once.
bool accepts_connections(const Address& address);

}  // namespace bbox::net
