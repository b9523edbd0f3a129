// An orderer's way to etcd, in its YAML file and on the command line.
#pragma once

#include "cli/command_line.h"
#include "net/etcd_client.h"

namespace bbox::cli {

// The value of the key `etcd`.
Result<Located<net::EtcdSettings>> etcd_settings_at(const Yaml& value);

// That key, with these endpoints.
std::string etcd_yaml(const std::vector<net::EtcdEndpoint>& endpoints);

Option declare_etcd(const Command& command, std::vector<net::EtcdEndpoint>& endpoints,
                    const std::string& help);

}  // namespace bbox::cli
