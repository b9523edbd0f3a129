// What the blocks add up to: the sensors and their readings.
//
// The state is a deterministic function of the blocks, so the blocks serve as its write-ahead log:
// it is saved in bulk at checkpoints, and brought forward from the last one after a restart.
#pragma once

#include "ledger/blocks/authorise.h"
#include "ledger/blocks/tip.h"
#include "ledger/state/history.h"
#include "ledger/state/registry.h"
#include "ledger/state/snapshot_schedule.h"
#include "ledger/state/watcher.h"

namespace bbox::ledger {

class State {
 public:
  // The state at the store's last checkpoint.
  static Result<State> load(const Store& store);
  static Result<State> load(const Store& store, std::shared_ptr<const SegmentCatalog> segments);

  Height height() const { return height_; }
  Height checkpoint_height() const { return checkpoint_height_; }
  const Registry& registry() const { return registry_; }
  const History& history() const { return history_; }
  const SnapshotSchedule& snapshots() const { return snapshots_; }
  void set_first_page(uint64_t number) { history_.set_first_page(number); }

  // Over all sensors, the indexes that have a version.
  uint64_t readings() const { return readings_; }

  // Validates the next block against `config`, the one in force below it, and applies what is
  // valid. `authorities` is what authorise() gives for them. Fails only if the store does.
  Result<pb::BlockOutcome> apply(const Block& block, const Authorities& authorities,
                                 const msp::Config& config, Watcher* watcher = nullptr);

  // Saves what is ready, and all the rest if a restart would otherwise take too long. After either
  // of these, the batch must be written before the state is used again.
  Result<void> save(Batch& batch);
  Result<void> checkpoint(Batch& batch);

 private:
  State(const Store& store, Registry registry, History history, SnapshotSchedule snapshots,
        Height height);

  const Store* store_;
  Registry registry_;
  History history_;
  SnapshotSchedule snapshots_;
  Height height_;
  Height checkpoint_height_ = height_;

  uint64_t readings_ = 0;

  // About how long it would take to come here again from the last checkpoint.
  Duration replay_{};
  bool checkpoint_due_ = false;
  bool snapshot_due_ = false;
};

}  // namespace bbox::ledger
