#pragma once

#include "ledger/genesis.h"
#include "ledger/store.h"
#include "net/site.h"
#include "peer/settings.h"

namespace bbox::peer {

// Runs a peer until SIGINT or SIGTERM, or until its disk fails.
Result<void> serve(ledger::Store& store, const ledger::Genesis& genesis,
                   const msp::Identity& identity, const net::Site& site, const Settings& settings);

}  // namespace bbox::peer
