#pragma once

#include "ledger/genesis.h"
#include "ledger/store.h"
#include "net/etcd_client.h"
#include "net/site.h"

namespace bbox::orderer {

// Runs an orderer until SIGINT or SIGTERM, or until its disk fails. `etcd` is for a network
// that orders on it.
Result<void> serve(ledger::Store& store, const ledger::Genesis& genesis,
                   const msp::Identity& identity, const net::Site& site,
                   const std::optional<net::EtcdSettings>& etcd);

}  // namespace bbox::orderer
