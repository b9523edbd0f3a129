#pragma once

#include <optional>

#include "core/yaml.h"

namespace bbox::net {

// Where every node listens.
struct Ports {
  Located<Address> links;
  std::optional<Located<Address>> http;
};

}  // namespace bbox::net
