#pragma once

#include "ledger/blocks/genesis.h"
#include "ledger/retention/storage_settings.h"
#include "ledger/store/store.h"
#include "net/etcd/client.h"
#include "net/host_settings.h"

namespace bbox::orderer {

// Runs an orderer until SIGINT or SIGTERM, or until its disk fails. `etcd` is for a network
// that orders on it.
Result<void> serve(ledger::Store& store, const ledger::Genesis& genesis,
                   const msp::Identity& identity, const net::HostSettings& host_settings,
                   const ledger::StorageSettings& storage,
                   const std::optional<net::EtcdSettings>& etcd);

}  // namespace bbox::orderer
