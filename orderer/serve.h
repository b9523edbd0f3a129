#pragma once

#include "ledger/genesis.h"
#include "ledger/store.h"
#include "net/site.h"

namespace bbox::orderer {

// Runs an orderer until SIGINT or SIGTERM, or until its disk fails.
Result<void> serve(ledger::Store& store, const ledger::Genesis& genesis,
                   const msp::Identity& identity, const net::Site& site);

}  // namespace bbox::orderer
