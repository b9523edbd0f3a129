#include "ledger/state/state.h"

#include <algorithm>
#include <ranges>
#include <set>

#include "core/prefetch.h"
#include "ledger/state/alarms.h"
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

// How far a peer's clock may run ahead of the orderers' before its readings can pass for late.
constexpr Milliseconds kClockTolerance = 1s;

// A peer keeps the first version that it heard and at most one more. The limit is per proposer, so
// that no peer can use up the room for the true version.
constexpr int kMaxVersionsPerProposer = 2;

void note(const Refusal& refusal, pb::TransactionOutcome& outcome) {
  outcome.set_reason(refusal.reason);
  outcome.set_detail(refusal.detail);
}

void note(pb::Reason reason, size_t position, pb::TransactionOutcome& outcome) {
  if (reason == pb::VALID) return;
  auto& refused = *outcome.add_refused_readings();
  refused.set_position(static_cast<uint32_t>(position));
  refused.set_reason(reason);
}

pb::Reason weigh_against(const Version& version, std::span<const Version> rivals) {
  if (version.witnesses() == 0) return pb::UNWITNESSED;
  if (std::ranges::count(rivals, content_of(version), content_of) != 0) return pb::DUPLICATE;
  if (version.late() && !rivals.empty()) return pb::SUPERSEDED;
  if (std::ranges::count(rivals, version.proposer(), &Version::proposer) >=
      kMaxVersionsPerProposer) {
    return pb::TOO_MANY_VERSIONS;
  }
  return pb::VALID;
}

// What the ledger has of one sensor at and above a reading that comes out of order. It reads a
// bucket at a time, since such readings tend to come together.
class Neighbours {
 public:
  Neighbours(const History& history, const Sensor& sensor) : history_(history), sensor_(sensor) {}

  // Indexes must not fall from call to call.
  Result<std::vector<Version>> at(uint32_t index) {
    if (index > known_up_to_) {
      known_up_to_ = last_in_bucket(index);
      known_ = BBOX_TRY(history_.versions(sensor_, index, known_up_to_));
      looked_beyond_ = false;
    }
    const auto same = std::ranges::equal_range(known_, index, {}, &Version::index);
    return std::vector(same.begin(), same.end());
  }

  // A peer that is behind the ledger does not know which keys are public, and takes any replay for
  // timely. So a version is late, whatever its witnesses say, if a later reading was in a block
  // before this one was heard. Requires at() for its index.
  Result<bool> key_was_public(const Version& version) {
    const auto above = [&] {
      return std::ranges::upper_bound(known_, version.index(), {}, &Version::index);
    };
    if (above() == known_.end() && !std::exchange(looked_beyond_, true)) {
      if (auto beyond = BBOX_TRY(history_.first_above(sensor_, known_up_to_)))
        known_.push_back(*std::move(beyond));
    }
    const auto later = above();
    return later != known_.end() &&
           later->received_ms() + later->commit_delay_ms() + kClockTolerance.count() <
               version.received_ms();
  }

 private:
  const History& history_;
  const Sensor& sensor_;
  std::vector<Version> known_;
  uint32_t known_up_to_ = 0;
  bool looked_beyond_ = false;
};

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
                                      const msp::Config& config) {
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
      const ReadingBatch& batch = transaction->readings();
      Context context{*transaction,
                      config,
                      authority->witnesses,
                      config.peer(batch.proposer)->group,
                      block.header.time,
                      position,
                      outcome,
                      outcomes};
      for (const Run& run : batch.runs) {
        registry_.prefetch(stretch_at(batch.runs, run), &Run::sensor,
                           [&](uint32_t number) { history_.prefetch(number); });
        BBOX_TRY(apply_run(run, context));
      }
      replay_ += (kMaxHashesPerTransaction - context.hashes_left) * kPerHash +
                 transaction->endorsements().size() * kPerSignature;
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

Result<void> State::apply_run(const Run& run, Context& context) {
  const auto sensor = registry_.admit(run.sensor, context.group, run.flags, run.anchor.index);
  // Nothing is recorded above the newest key, so readings that come in order need no look-up.
  const uint32_t newest_before = sensor ? (*sensor)->newest.index : 0;
  pb::Reason reason =
      sensor ? charge_for_old_readings(run, newest_before, context) : sensor.error();
  if (reason == pb::VALID) reason = BBOX_TRY(follow_chain(**sensor, run.anchor, context));
  if (reason != pb::VALID) {
    for (size_t i = run.first; i < run.end; ++i) note(reason, i, context.outcome);
    return {};
  }

  Sensor& entry = registry_.advance(**sensor);
  BBOX_TRY(apply_readings(entry, run, newest_before, context));
  return entry.sealed() ? check_seals(entry, newest_before, context) : Result<void>();
}

Result<void> State::apply_readings(Sensor& sensor, const Run& run, uint32_t newest_before,
                                   Context& context) {
  const std::vector<Reading>& readings = context.batch().readings;
  Neighbours neighbours(history_, sensor);
  std::vector<Version> rivals;
  recorded_.clear();
  for (size_t i = run.first; i < run.end; ++i) {
    const uint32_t index = readings[i].index;
    if (i == run.first || index != readings[i - 1].index) {
      rivals.clear();
      if (index <= newest_before) rivals = BBOX_TRY(neighbours.at(index));
    }
    describe(i, context, version_);
    if (index < newest_before && weigh_against(version_, rivals) == pb::VALID &&
        BBOX_TRY(neighbours.key_was_public(version_)))
      version_.set_late(true);
    const pb::Reason verdict = weigh_against(version_, rivals);
    note(verdict, i, context.outcome);
    if (verdict != pb::VALID) continue;
    BBOX_TRY(record(sensor, version_, context.group, rivals.empty()));
    if (!rivals.empty()) add_alarm(pb::Alarm::CONFLICT, sensor, index, context);
    recorded_.push_back(readings[i]);
    if (i + 1 < run.end && readings[i + 1].index == index) rivals.push_back(version_);
  }
  return {};
}

pb::Reason State::charge_for_old_readings(const Run& run, uint32_t newest, Context& context) {
  uint64_t cost = 0;
  uint32_t below = 0;
  for (size_t i = run.first; i < run.end; ++i) {
    const uint32_t index = context.batch().readings[i].index;
    cost += cost_of_old_reading(index, std::exchange(below, index), newest);
  }
  if (cost > context.hashes_left) return pb::TOO_COSTLY;
  context.hashes_left -= static_cast<uint32_t>(cost);
  return pb::VALID;
}

// Each seal is checked once, by the transaction that makes both it and the next key known.
Result<void> State::check_seals(Sensor& sensor, uint32_t newest_before, Context& context) {
  const std::vector<Bytes> waiting = sensor.newest.index > newest_before
                                         ? std::exchange(sensor.unchecked, {})
                                         : std::vector<Bytes>();
  std::optional<Anchor> cursor;
  std::set<uint32_t> forged;
  for (const auto& [index, content, received] : std::views::reverse(recorded_)) {
    if (index == sensor.newest.index) {
      sensor.unchecked.push_back(Bytes(content.seal).append(content.payload));
    } else if (!BBOX_TRY(history_.seal_holds(sensor, index, content, cursor))) {
      forged.insert(index);
    }
  }
  for (const ByteView version : waiting) {
    const Content content{version.substr(sensor::kSealSize), version.substr(0, sensor::kSealSize)};
    if (!BBOX_TRY(history_.seal_holds(sensor, newest_before, content, cursor)))
      forged.insert(newest_before);
  }
  for (const uint32_t index : forged) add_alarm(pb::Alarm::FORGED, sensor, index, context);
  return {};
}

void State::add_alarm(pb::Alarm::Kind kind, Sensor& sensor, uint32_t index, Context& context) {
  auto alarm = raise_alarm(kind, sensor, index, context.block_time);
  if (!alarm) return;
  alarm->set_transaction(context.transaction.id().copy());
  for (const pb::Statement& statement : context.witnesses)
    alarm->add_signers(context.config.peer({statement.peer()})->name);
  *context.block_outcome.add_alarms() = std::move(*alarm);
}

// Checks a disclosed key against the chain, and keeps it if it is the newest.
Result<pb::Reason> State::follow_chain(const Sensor& sensor, const Anchor& anchor,
                                       Context& context) {
  const Anchor known = BBOX_TRY(history_.key_near(sensor, anchor.index));
  if (distance(anchor, known) > context.hashes_left) return pb::TOO_COSTLY;
  context.hashes_left -= distance(anchor, known);
  if (anchor.index <= known.index) return on_one_chain(anchor, known) ? pb::VALID : pb::WRONG_CHAIN;

  constexpr uint32_t kSpacing = History::kMilestoneSpacing;
  std::vector<Anchor> milestones;
  Anchor cursor = anchor;
  for (uint32_t index = anchor.index / kSpacing * kSpacing; index > known.index;
       index -= kSpacing) {
    cursor = cursor.at(index);
    milestones.push_back(cursor);
  }
  if (!on_one_chain(cursor, known)) return pb::WRONG_CHAIN;
  for (const Anchor& milestone : milestones) history_.add_milestone(sensor.id(), milestone);
  registry_.advance(sensor).newest = anchor;
  return pb::VALID;
}

void State::describe(size_t position, const Context& context, Version& version) const {
  const Reading& reading = context.batch().readings[position];
  version.set_index(reading.index);
  version.mutable_payload()->assign(reading.content.payload);
  version.mutable_seal()->assign(reading.content.seal);
  version.set_witnesses(0);
  version.set_received_ms(unix_ms(reading.received));
  version.set_commit_delay_ms((context.block_time - reading.received).count());
  version.set_height(height_.value);
  version.set_transaction(context.position);
  version.set_proposer(context.batch().proposer.value);
  // A version came in time if it did so at any witness.
  version.set_late(true);
  for (const pb::Statement& statement : context.witnesses) {
    if (!bit_at(statement.heard(), position)) continue;
    version.set_witnesses(version.witnesses() + 1);
    if (!bit_at(statement.late(), position)) version.set_late(false);
  }
}

Result<void> State::record(Sensor& sensor, const Version& version, std::string_view group,
                           bool first) {
  const Timestamp received = from_unix_ms(version.received_ms());
  if (sensor.readings == 0) {
    sensor.first_index = version.index();
    sensor.first_heard = received;
  }
  for (Sensor::Handover& handover : sensor.handovers) {
    if (handover.below != UINT32_MAX || sensor.group != group || version.late()) continue;
    registry_.amend(sensor);
    handover.below = version.index();
  }
  sensor.readings += first ? 1 : 0;
  readings_ += first ? 1 : 0;
  sensor.last_heard = std::max(sensor.last_heard, received);
  return history_.add(sensor, version);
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
