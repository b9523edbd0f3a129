// What the blocks add up to: the sensors and their readings. Validation lives here.
//
// The state is a deterministic function of the blocks, so the blocks serve as its write-ahead log:
// it is saved in bulk at checkpoints, and brought forward from the last one after a restart.
#pragma once

#include "ledger/authorise.h"
#include "ledger/history.h"
#include "ledger/registry.h"
#include "ledger/tip.h"

namespace bbox::ledger {

class State {
 public:
  // The state at the store's last checkpoint.
  static Result<State> load(const Store& store);

  Height height() const { return height_; }
  const Registry& registry() const { return registry_; }
  const History& history() const { return history_; }

  // Validates the next block against `config`, the one in force below it, and applies what is
  // valid. Fails only if the store does.
  Result<pb::BlockOutcome> apply(const Block& block, const msp::Config& config,
                                 const NetworkId& network);

  // Whether so much is unsaved that it costs too much memory now, or too much time at a restart.
  bool checkpoint_due() const;
  // The batch must be written before the state is used again.
  void checkpoint(Batch& batch);

 private:
  // What the runs of one transaction share.
  struct Context {
    const Transaction& transaction;
    const msp::Config& config;
    const std::vector<pb::Statement>& witnesses;
    std::string_view group;
    Timestamp block_time;
    uint32_t position;
    pb::TransactionOutcome& outcome;
    pb::BlockOutcome& block_outcome;
    uint32_t hashes_left = kMaxHashesPerTransaction;

    const ReadingBatch& batch() const { return transaction.readings(); }
  };

  State(const Store& store, Registry registry, Height height)
      : registry_(std::move(registry)), history_(store), height_(height) {}

  Result<void> apply_run(const Run& run, Context& context);
  static pb::Reason charge_for_old_readings(const Run& run, uint32_t newest, Context& context);
  Result<pb::Reason> follow_chain(const Sensor& sensor, const Anchor& anchor, Context& context);
  Result<void> check_seals(Sensor& sensor, uint32_t newest_before,
                           const std::vector<Reading>& recorded, Context& context);
  static void sound(pb::Alarm::Kind kind, Sensor& sensor, uint32_t index, Context& context);
  Version version_at(size_t position, const Context& context) const;
  Result<bool> key_was_public(const SensorId& sensor, const Version& version) const;
  void record(const SensorId& sensor, const Version& version, std::string_view group, bool first);

  Registry registry_;
  History history_;
  Height height_;

  uint64_t unsaved_hashes_ = 0;
  size_t unsaved_transactions_ = 0;
  bool rules_changed_ = false;
};

}  // namespace bbox::ledger
