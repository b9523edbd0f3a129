// Writes the YAML file of a new node, which NodeSettings::load reads.
#pragma once

#include <map>

#include "core/address.h"
#include "net/etcd/client.h"

namespace bbox::cli {

struct NodeFile {
  std::string name;
  // Empty for an orderer.
  std::string group;
  Path genesis;
  Path identity;
  Path data;
  Address listen_address;
  Address http_address;
  // Of a peer.
  Address udp;
  // Of an orderer, if it has endpoints.
  net::EtcdSettings etcd;
  // A line to stand above a key, by that key.
  std::map<std::string, std::string> comments{};

  std::string yaml() const;
};

}  // namespace bbox::cli
