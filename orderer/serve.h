#pragma once

#include "ledger/genesis.h"
#include "ledger/store.h"
#include "net/ports.h"

namespace bbox::orderer {

// Runs an orderer until SIGINT or SIGTERM, or until its disk fails.
Result<void> serve(ledger::Store& store, const ledger::Genesis& genesis,
                   const msp::Identity& identity, const net::Ports& ports);

}  // namespace bbox::orderer
