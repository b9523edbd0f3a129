// What the blocks add up to: the sensors and their readings. Validation lives here.
//
// The state is a deterministic function of the blocks, so the blocks serve as its write-ahead log:
// it is saved in bulk at checkpoints, and brought forward from the last one after a restart.
#pragma once

#include "ledger/blocks/authorise.h"
#include "ledger/blocks/tip.h"
#include "ledger/state/history.h"
#include "ledger/state/registry.h"

namespace bbox::ledger {

class State {
 public:
  // The state at the store's last checkpoint.
  static Result<State> load(const Store& store);

  Height height() const { return height_; }
  const Registry& registry() const { return registry_; }
  const History& history() const { return history_; }

  // Over all sensors, the indexes that have a version.
  uint64_t readings() const { return readings_; }

  // Validates the next block against `config`, the one in force below it, and applies what is
  // valid. `authorities` is what authorise() gives for them. Fails only if the store does.
  Result<pb::BlockOutcome> apply(const Block& block, const Authorities& authorities,
                                 const msp::Config& config);

  // Saves what is ready, and all the rest if a restart would otherwise take too long. After either
  // of these, the batch must be written before the state is used again.
  Result<void> save(Batch& batch);
  Result<void> checkpoint(Batch& batch);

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

  State(Registry registry, History history, Height height);

  Result<void> apply_run(const Run& run, Context& context);
  Result<void> apply_readings(Sensor& sensor, const Run& run, uint32_t newest_before,
                              Context& context);
  static pb::Reason charge_for_old_readings(const Run& run, uint32_t newest, Context& context);
  Result<pb::Reason> follow_chain(const Sensor& sensor, const Anchor& anchor, Context& context);
  Result<void> check_seals(Sensor& sensor, uint32_t newest_before, Context& context);
  static void add_alarm(pb::Alarm::Kind kind, Sensor& sensor, uint32_t index, Context& context);
  void describe(size_t position, const Context& context, Version& version) const;
  Result<void> record(Sensor& sensor, const Version& version, std::string_view group, bool first);

  Registry registry_;
  History history_;
  Height height_;

  uint64_t readings_ = 0;

  // About how long it would take to come here again from the last checkpoint.
  Duration replay_{};
  bool config_changed_ = false;

  // Of the run at hand, and kept for their memory.
  Version version_;
  std::vector<Reading> recorded_;
};

}  // namespace bbox::ledger
