// Which nodes keep a link to each other.
#pragma once

#include <vector>

#include "msp/config.h"

namespace bbox::msp {

// Whether the policy has a place for `other`'s signature on a proposal from `proposer`. Peers of
// one group always count as such, because they witness each other's readings.
bool may_endorse(const Config& config, const Node& proposer, const Node& other);

// The nodes that the holder of `key` calls; the rest of its neighbours call it. A peer calls every
// orderer, and between equals the newer calls the older. A key that the configuration does not list
// belongs to a newcomer, which calls the orderers to learn of its admission.
std::vector<const Node*> nodes_to_dial(const Config& config, const PublicKey& key);

}  // namespace bbox::msp
