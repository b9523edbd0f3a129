#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "core/text/yaml.h"
#include "msp/key_file.h"
#include "net/http/access_control.h"

namespace bbox::net {

// Where every node listens.
struct Ports {
  Located<Address> links;
  std::optional<HttpSettings> http;
};

// What a host needs from the machine that it runs on.
struct HostSettings {
  Ports ports;
  msp::KeyFile key_file;
  // Called while the node is unwell or reaches no orderer, as when the keys or addresses in its
  // configuration are out of date. Gives a newer configuration once one is found, and else null.
  // Never blocks.
  std::function<std::shared_ptr<const msp::Config>(const std::shared_ptr<const msp::Config>& known)>
      find_newer_config;
  // Called at SIGHUP. Reads the node's settings again, and applies those that are not the host's.
  std::function<Result<Ports>()> reload = nullptr;
  // Threads that check signatures beside the node's own.
  size_t workers = 0;
};

}  // namespace bbox::net
