// A network's configuration as YAML; configs/network.yaml is a commented example.
#pragma once

#include "core/file.h"
#include "msp/config.h"

namespace bbox::cli {

// The state that the file asks for. Nodes that `current` has keep their ids, and new orderers start
// as learners; `current` is null for a genesis block.
Result<msp::Config> load_network(const Path& file, const msp::Config* current);

// load_network reads this back as the same configuration.
std::string network_yaml(const msp::Config& config);

}  // namespace bbox::cli
