// What each host of a new network needs: the genesis block, and the settings of its nodes.
#pragma once

#include "ledger/blocks/genesis.h"
#include "net/etcd/client.h"

namespace bbox::cli {

// Makes a folder, which must not exist, with one folder for each host in the nodes' addresses.
// Returns how many.
Result<size_t> write_bundles(const Path& folder, const ledger::Genesis& genesis,
                             const std::vector<net::EtcdEndpoint>& etcd);

}  // namespace bbox::cli
