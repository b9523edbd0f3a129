#include "ledger/state/state.h"

#include "ledger/state/batch_validator.h"
#include "ledger/store/keys.h"

namespace bbox::ledger {
namespace {

// What replay is taken to cost.
constexpr Duration kPerHash = 50ns;
constexpr Duration kPerByte = 5ns;
constexpr Duration kPerSignature = 100us;
// A checkpoint writes every sensor that has been heard, so a larger fleet takes them less often.
constexpr Duration kLongestReplay = 1500ms;
constexpr Duration kLongerPerSensor = 1us;

void note(const Refusal& refusal, pb::TransactionOutcome& outcome) {
  outcome.set_reason(refusal.reason);
  outcome.set_detail(refusal.detail);
}

}  // namespace

Result<State> State::load(const Store& store) {
  return load(store, BBOX_TRY(SegmentCatalog::load(store)));
}

Result<State> State::load(const Store& store, std::shared_ptr<const SegmentCatalog> segments) {
  const Height height{BBOX_TRY(store.get_number(keys::checkpoint())).value_or(0)};
  Registry registry = BBOX_TRY(Registry::load(store));
  History history = BBOX_TRY(History::load(store, std::move(segments)));
  SnapshotSchedule snapshots(
      BBOX_TRY(store.get_message<pb::SnapshotSchedule>(keys::snapshot_schedule()))
          .value_or(pb::SnapshotSchedule()));
  return State(store, std::move(registry), std::move(history), std::move(snapshots), height);
}

State::State(const Store& store, Registry registry, History history, SnapshotSchedule snapshots,
             Height height)
    : store_(&store),
      registry_(std::move(registry)),
      history_(std::move(history)),
      snapshots_(std::move(snapshots)),
      height_(height) {
  history_.set_open_snapshot(snapshots_.open());
  for (size_t number = 0; number < registry_.chains(); ++number)
    readings_ += registry_.at(number).readings;
}

Result<pb::BlockOutcome> State::apply(const Block& block, const Authorities& authorities,
                                      const msp::Config& config, Watcher* watcher) {
  BBOX_CHECK(block.header.height == height_.next());
  height_ = block.header.height;
  replay_ += static_cast<int64_t>(block.bytes->size()) * kPerByte + kPerSignature;

  pb::BlockOutcome outcomes;
  uint64_t bytes_of_readings = 0;
  const uint64_t segment_reads = history_.segment_reads();
  for (const auto& transaction : block.transactions) {
    const auto position = static_cast<uint32_t>(outcomes.transactions_size());
    pb::TransactionOutcome& outcome = *outcomes.add_transactions();
    const auto& authority = authorities[position];
    if (!authority) {
      note(authority.error(), outcome);
    } else if (transaction->payload().has_readings()) {
      BatchValidator validator(registry_, history_,
                               {*transaction, authority->witnesses, config, block.header, position},
                               watcher);
      BBOX_TRY(validator.apply(outcomes));
      readings_ += validator.new_readings();
      bytes_of_readings += transaction->bytes().size();
      replay_ += validator.hashes() * kPerHash + transaction->endorsements().size() * kPerSignature;
    } else if (transaction->payload().has_config()) {
      checkpoint_due_ = true;
    } else if (transaction->payload().has_sensors()) {
      replay_ += transaction->payload().sensors().enrol().sensors_size() * 3us + kPerSignature;
      if (const auto applied = registry_.apply(*transaction, config, height_); !applied) {
        note(applied.error(), outcome);
      }
    }
  }
  // So that no start depends on a segment, which only a running node can repair.
  if (history_.segment_reads() != segment_reads) checkpoint_due_ = true;
  snapshot_due_ = snapshots_.count(height_, bytes_of_readings, config.snapshot_bytes);
  if (snapshot_due_) {
    registry_.raise_floors();
    history_.set_open_snapshot(height_);
  }
  return outcomes;
}

// A change of configuration forces a checkpoint, so the blocks above the last checkpoint all fall
// under the current configuration.
Result<void> State::save(Batch& batch) {
  if (checkpoint_due_ || snapshot_due_ ||
      replay_ >= kLongestReplay + static_cast<int64_t>(registry_.chains()) * kLongerPerSensor)
    return checkpoint(batch);
  history_.save(batch);
  return {};
}

Result<void> State::checkpoint(Batch& batch) {
  if (std::exchange(snapshot_due_, false)) {
    // The node may once have begun to fetch it.
    BBOX_TRY(store_->erase_all(keys::snapshot(height_), batch));
    registry_.save_snapshot(height_, batch);
  }
  if (Bytes schedule = snapshots_.encode(); !schedule.empty())
    batch.put(keys::snapshot_schedule(), std::move(schedule));
  registry_.save(batch);
  batch.put(keys::checkpoint(), big_endian(height_.value));
  checkpoint_height_ = height_;
  replay_ = {};
  checkpoint_due_ = false;
  return history_.checkpoint(batch);
}

}  // namespace bbox::ledger
