// What the nodes that this one has links to say that they hold.
#pragma once

#include <map>

#include "core/proto/wire.pb.h"
#include "core/types.h"

namespace bbox::ledger {

struct Holding {
  Height first_held;
  Height height;
  // The newest endorsed one, or 0.
  Height snapshot;
  bool deletes = false;

  static Holding in(const pb::Message::Beacon& beacon) {
    return {{beacon.first_held()}, {beacon.height()}, {beacon.snapshot()}, beacon.deletes()};
  }
  bool has(Height block) const { return first_held <= block && block <= height; }
};

using Holdings = std::map<NodeId, Holding>;

}  // namespace bbox::ledger
