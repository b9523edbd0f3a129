// Keys that a peer has verified without spooling a frame, as from a proposal. It must still know
// them after a restart, or it would vouch for what anyone could have made. So they are logged until
// the ledger has passed them.
#pragma once

#include <deque>
#include <functional>

#include "core/proto/store.pb.h"
#include "ledger/state/registry.h"

namespace bbox::peer {

class LearntKeys {
 public:
  explicit LearntKeys(const ledger::Registry& registry) : registry_(registry) {}

  using Visitor = std::function<void(const ledger::Sensor&, const Anchor&)>;
  Result<void> recover(const ledger::Store& store, const Visitor& visit);

  void add(const ledger::Sensor& sensor, const Anchor& anchor) {
    open_.push_back({sensor.number, anchor});
  }

  // Adds the changes since the last call to `batch`, and is true if they include keys. `known`
  // gives the newest index that the peer knows of a chain.
  bool save(ledger::Batch& batch, const std::function<uint32_t(const ledger::Sensor&)>& known);

 private:
  struct Key {
    // By number, since the ledger may be reloaded.
    uint32_t sensor;
    Anchor anchor;
  };
  struct Record {
    uint64_t number;
    std::vector<Key> keys;
  };

  const ledger::Registry& registry_;
  std::deque<Record> records_;
  std::vector<Key> open_;
  uint64_t next_number_ = 0;
};

}  // namespace bbox::peer
