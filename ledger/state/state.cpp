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
  const Height height{BBOX_TRY(store.get_number(keys::checkpoint())).value_or(0)};
  Registry registry = BBOX_TRY(Registry::load(store));
  History history = BBOX_TRY(History::load(store));
  return State(std::move(registry), std::move(history), height);
}

State::State(Registry registry, History history, Height height)
    : registry_(std::move(registry)), history_(std::move(history)), height_(height) {
  for (size_t number = 0; number < registry_.chains(); ++number)
    readings_ += registry_.at(number).readings;
}

Result<pb::BlockOutcome> State::apply(const Block& block, const Authorities& authorities,
                                      const msp::Config& config, Watcher* watcher) {
  BBOX_CHECK(block.header.height == height_.next());
  height_ = block.header.height;
  replay_ += static_cast<int64_t>(block.bytes->size()) * kPerByte + kPerSignature;

  pb::BlockOutcome outcomes;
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
      replay_ += validator.hashes() * kPerHash + transaction->endorsements().size() * kPerSignature;
    } else if (transaction->payload().has_config()) {
      config_changed_ = true;
    } else {
      replay_ += transaction->payload().sensors().enrol().sensors_size() * 3us + kPerSignature;
      if (const auto applied = registry_.apply(*transaction, config, height_); !applied) {
        note(applied.error(), outcome);
      }
    }
  }
  return outcomes;
}

// A change of configuration forces a checkpoint, so the blocks above the last checkpoint all fall
// under the current configuration.
Result<void> State::save(Batch& batch) {
  if (config_changed_ ||
      replay_ >= kLongestReplay + static_cast<int64_t>(registry_.chains()) * kLongerPerSensor)
    return checkpoint(batch);
  history_.save_closed_pages(batch);
  return {};
}

Result<void> State::checkpoint(Batch& batch) {
  registry_.save(batch);
  batch.put(keys::checkpoint(), big_endian(height_.value));
  replay_ = {};
  config_changed_ = false;
  return history_.checkpoint(batch);
}

}  // namespace bbox::ledger
