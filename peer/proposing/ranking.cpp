#include "peer/proposing/ranking.h"

#include <algorithm>

#include "core/random.h"

namespace bbox::peer {

size_t rank_of(NodeId self, std::span<const NodeId> others, const SensorId& sensor) {
  // mix() is one-to-one, so no two peers tie.
  const auto score = [id = read_big_endian<uint64_t>(sensor.view())](NodeId peer) {
    return mix(id ^ mix(peer.value));
  };
  return static_cast<size_t>(
      std::ranges::count_if(others, [&](NodeId other) { return score(other) > score(self); }));
}

}  // namespace bbox::peer
