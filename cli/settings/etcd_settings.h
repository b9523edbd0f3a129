// An orderer's way to etcd, in its YAML file.
#pragma once

#include "core/text/yaml.h"
#include "net/etcd/client.h"

namespace bbox::cli {

// The value of the key `etcd`.
Result<Located<net::EtcdSettings>> etcd_settings_at(const Yaml& value);

}  // namespace bbox::cli
