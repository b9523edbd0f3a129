// An orderer's way to etcd, in its YAML file.
#pragma once

#include "core/text/yaml.h"
#include "net/etcd/client.h"

namespace bbox::cli {

// The value of the key `etcd`.
Result<Located<net::EtcdSettings>> etcd_settings_at(const Yaml& value);

// That key, with these endpoints.
std::string etcd_yaml(const std::vector<net::EtcdEndpoint>& endpoints);

}  // namespace bbox::cli
