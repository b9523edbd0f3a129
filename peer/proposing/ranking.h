// Which peer of a group answers for a sensor.
#pragma once

#include <span>

#include "core/types.h"

namespace bbox::peer {

// How many of `others` rank above `self` for this sensor; 0 makes it the responsible peer.
// Rendezvous hashing: peers agree without talking, and when one goes only its sensors move.
size_t rank_of(NodeId self, std::span<const NodeId> others, const SensorId& sensor);

// Ranking by this gives the peers one order for all of the group's sensors.
constexpr SensorId kWholeGroup;

}  // namespace bbox::peer
