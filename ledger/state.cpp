#include "ledger/state.h"

#include <algorithm>
#include <ranges>
#include <set>

#include "ledger/alarms.h"
#include "ledger/keys.h"

namespace bbox::ledger {
namespace {

constexpr size_t kCheckpointBytes = 16 << 20;
constexpr size_t kCheckpointTransactions = 2'000;
constexpr uint64_t kCheckpointHashes = 1 << 23;

// How far a peer's clock may run ahead of the orderers' before its readings can pass for late.
constexpr Milliseconds kClockTolerance = 1s;

// A peer keeps the first version that it heard and at most one more. The limit is per proposer, so
// that no peer can use up the room for the true version.
constexpr int kMaxVersionsPerProposer = 2;

Result<Authority, Refusal> authority_of(const Result<Transaction, Refusal>& transaction,
                                        BlockType type, const msp::Config& config,
                                        const NetworkId& network) {
  if (!transaction) return transaction.error();
  if (transaction->payload().has_config() != (type == BlockType::config)) {
    return refuse(pb::MALFORMED,
                  "configuration updates, and nothing else, go in configuration blocks");
  }
  return authorise(*transaction, config, network);
}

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

pb::Reason weigh_against(const Version& version, const std::vector<Version>& rivals) {
  if (version.witnesses() == 0) return pb::UNWITNESSED;
  if (std::ranges::count(rivals, content_of(version), content_of) != 0) return pb::DUPLICATE;
  if (version.late() && !rivals.empty()) return pb::SUPERSEDED;
  if (std::ranges::count(rivals, version.proposer(), &Version::proposer) >=
      kMaxVersionsPerProposer) {
    return pb::TOO_MANY_VERSIONS;
  }
  return pb::VALID;
}

}  // namespace

Result<State> State::load(const Store& store) {
  const Height height{BBOX_TRY(store.get_number(keys::checkpoint())).value_or(0)};
  Registry registry = BBOX_TRY(Registry::load(store));
  return State(store, std::move(registry), height);
}

Result<pb::BlockOutcome> State::apply(const Block& block, const msp::Config& config,
                                      const NetworkId& network) {
  BBOX_CHECK(block.header.height == height_.next());
  height_ = block.header.height;
  unsaved_transactions_ += block.transactions.size();

  pb::BlockOutcome outcomes;
  for (const auto& transaction : block.transactions) {
    const auto position = static_cast<uint32_t>(outcomes.transactions_size());
    pb::TransactionOutcome& outcome = *outcomes.add_transactions();
    const auto authority = authority_of(transaction, block.header.type, config, network);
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
      for (const Run& run : batch.runs) BBOX_TRY(apply_run(run, context));
      unsaved_hashes_ += kMaxHashesPerTransaction - context.hashes_left;
    } else {
      rules_changed_ = true;
      if (!transaction->payload().has_sensors()) continue;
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

  // Old readings are looked up a span at a time, since they tend to come together.
  constexpr uint32_t kSpan = 64;
  std::vector<Version> known;
  uint32_t known_up_to = 0;
  std::vector<Version> rivals;
  std::vector<Reading> recorded;
  for (size_t i = run.first; i < run.end; ++i) {
    const uint32_t index = context.batch().readings[i].index;
    if (index <= newest_before && index > known_up_to) {
      known_up_to = index + std::min(kSpan, run.anchor.index - index);
      known = BBOX_TRY(history_.versions(run.sensor, index, known_up_to));
    }
    if (i == run.first || index != context.batch().readings[i - 1].index) {
      const auto same = std::ranges::equal_range(known, index, {}, &Version::index);
      rivals.assign(same.begin(), same.end());
    }
    Version version = version_at(i, context);
    if (index < newest_before && weigh_against(version, rivals) == pb::VALID &&
        BBOX_TRY(key_was_public(run.sensor, version)))
      version.set_late(true);
    const pb::Reason verdict = weigh_against(version, rivals);
    note(verdict, i, context.outcome);
    if (verdict != pb::VALID) continue;
    record(run.sensor, version, context.group, rivals.empty());
    if (!rivals.empty()) sound(pb::Alarm::CONFLICT, registry_.update(run.sensor), index, context);
    if ((*sensor)->sealed()) recorded.push_back(context.batch().readings[i]);
    rivals.push_back(std::move(version));
  }
  return (*sensor)->sealed()
             ? check_seals(registry_.update(run.sensor), newest_before, recorded, context)
             : Result<void>();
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
Result<void> State::check_seals(Sensor& sensor, uint32_t newest_before,
                                const std::vector<Reading>& recorded, Context& context) {
  const std::vector<Bytes> waiting = sensor.newest.index > newest_before
                                         ? std::exchange(sensor.unchecked, {})
                                         : std::vector<Bytes>();
  std::optional<Anchor> cursor;
  std::set<uint32_t> forged;
  for (const auto& [index, content, received] : std::views::reverse(recorded)) {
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
  for (const uint32_t index : forged) sound(pb::Alarm::FORGED, sensor, index, context);
  return {};
}

void State::sound(pb::Alarm::Kind kind, Sensor& sensor, uint32_t index, Context& context) {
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
  registry_.update(sensor.id()).newest = anchor;
  return pb::VALID;
}

Version State::version_at(size_t position, const Context& context) const {
  const Reading& reading = context.batch().readings[position];
  Version version;
  version.set_index(reading.index);
  version.set_payload(Bytes(reading.content.payload));
  if (!reading.content.seal.empty()) version.set_seal(Bytes(reading.content.seal));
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
  return version;
}

// A peer that is behind the ledger does not know which keys are public, and takes any replay for
// timely. So a version is late, whatever its witnesses say, if a later reading was in a block
// before this one was heard.
Result<bool> State::key_was_public(const SensorId& sensor, const Version& version) const {
  const auto later = BBOX_TRY(history_.first_above(sensor, version.index()));
  return later && later->received_ms() + later->commit_delay_ms() + kClockTolerance.count() <
                      version.received_ms();
}

void State::record(const SensorId& sensor, const Version& version, std::string_view group,
                   bool first) {
  Sensor& entry = registry_.update(sensor);
  const Timestamp received = from_unix_ms(version.received_ms());
  if (entry.readings == 0) {
    entry.first_index = version.index();
    entry.first_heard = received;
  }
  for (Sensor::Handover& handover : entry.handovers) {
    if (handover.below == UINT32_MAX && entry.group == group && !version.late())
      handover.below = version.index();
  }
  if (first) ++entry.readings;
  entry.last_heard = std::max(entry.last_heard, received);
  history_.add(sensor, version);
}

// A change of configuration forces a checkpoint, so the blocks above the last checkpoint all fall
// under the current configuration.
bool State::checkpoint_due() const {
  return rules_changed_ || history_.unsaved_bytes() >= kCheckpointBytes ||
         unsaved_transactions_ >= kCheckpointTransactions || unsaved_hashes_ >= kCheckpointHashes;
}

void State::checkpoint(Batch& batch) {
  history_.save(height_, batch);
  registry_.save(batch);
  batch.put(keys::checkpoint(), big_endian(height_.value));
  unsaved_hashes_ = 0;
  unsaved_transactions_ = 0;
  rules_changed_ = false;
}

}  // namespace bbox::ledger
