// The YAML file of an orderer or a peer; configs/ has a commented example of each.
#pragma once

#include "core/log.h"
#include "core/text/yaml.h"
#include "ledger/retention/storage_settings.h"
#include "msp/config.h"
#include "net/etcd/client.h"
#include "net/host_settings.h"
#include "peer/settings.h"

namespace bbox::cli {

struct NodeSettings {
  // `role` is the one on the command line, if any; the file may repeat it. With `overrides`, each
  // variable BBOX_KEY of the environment takes the place of its key.
  static Result<NodeSettings> load(const Path& file, std::optional<msp::Role> role,
                                   bool overrides = false);

  msp::Role role = msp::Role::peer;
  // If given, the identity must be this node's.
  Located<std::string> name;
  Located<std::string> group;
  Located<Path> genesis;
  Located<Path> identity;
  Located<Path> data;
  size_t workers = 0;
  ledger::StorageSettings storage;
  net::Ports ports;
  std::vector<Address> endpoints;
  peer::Settings peer;
  std::optional<Located<net::EtcdSettings>> etcd;
  log::Level log_level = log::Level::info;
  bool json_log = false;
};

// Loads a YAML file of settings, and refuses one that a later release defines.
Result<Yaml> load_settings(const Path& file);

// Refuses other keys. The first two say what the file is, and no variable overrides those.
Result<Yaml> with_keys(const Yaml& yaml, const std::vector<std::string>& keys, bool overrides);

// Refuses a file whose `role` is there and is another.
Result<void> check_role(const Yaml& yaml, std::string_view role);

}  // namespace bbox::cli
