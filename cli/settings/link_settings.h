// The part of a peer's YAML file that says where it hears sensors.
#pragma once

#include "core/text/yaml.h"
#include "peer/settings.h"

namespace bbox::cli {

// Reads the keys udp, serial and mqtt, of which at least one must be there.
Result<void> read_links(const Yaml& yaml, peer::Settings& settings);

}  // namespace bbox::cli
