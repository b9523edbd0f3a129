#pragma once

#include "ledger/blocks/genesis.h"
#include "ledger/retention/storage_settings.h"
#include "ledger/store/store.h"
#include "net/host_settings.h"
#include "peer/settings.h"

namespace bbox::peer {

// Runs a peer until SIGINT or SIGTERM, or until its disk fails.
Result<void> serve(ledger::Store& store, const ledger::Genesis& genesis,
                   const msp::Identity& identity, const net::HostSettings& host_settings,
                   const ledger::StorageSettings& storage, const Settings& settings);

}  // namespace bbox::peer
