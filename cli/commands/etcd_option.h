#pragma once

#include "cli/command_line.h"
#include "net/etcd/client.h"

namespace bbox::cli {

// --etcd URL, for the commands that make a network.
Option declare_etcd(const Command& command, std::vector<net::EtcdEndpoint>& endpoints,
                    const std::string& help);

}  // namespace bbox::cli
