#include "ledger/state/batch_validator.h"

#include <algorithm>
#include <ranges>

#include "core/prefetch.h"
#include "ledger/state/alarms.h"

namespace bbox::ledger {

BatchValidator::BatchValidator(Registry& registry, History& history, const Subject& subject,
                               Watcher* watcher)
    : registry_(registry),
      history_(history),
      subject_(subject),
      batch_(subject.transaction.readings()),
      group_(subject.config.peer(batch_.proposer)->group),
      proofs_(subject.config.rules >= msp::kProofRules),
      jury_(subject.config, group_),
      watcher_(watcher),
      changes_of_testimony_(changes_of_testimony(subject.statements, batch_.readings.size())) {
  version_.set_height(subject_.block.height.value);
  version_.set_transaction(subject_.position);
  version_.set_proposer(batch_.proposer.value);
}

Result<void> BatchValidator::apply(pb::BlockOutcome& outcome) {
  block_outcome_ = &outcome;
  outcome_ = &*outcome.mutable_transactions()->rbegin();
  for (const Run& run : batch_.runs) {
    if (const auto stretch = stretch_at(batch_.runs, run); !stretch.empty()) prepare(stretch);
    BBOX_TRY(apply_run(run));
  }
  return {};
}

// The hashing is done while the sensors are on their way into the cache.
void BatchValidator::prepare(std::span<const Run> runs) {
  std::array<const Sensor*, kStretch> sensors{};
  size_t found = 0;
  registry_.prefetch(runs, &Run::sensor, [&](const Sensor& sensor, uint32_t number) {
    prefetch_line(&sensor.readings);
    history_.prefetch(number);
    sensors[found++] = &sensor;
  });
  for (size_t i = 0; i < runs.size(); ++i) previous_keys_[i] = runs[i].anchor.key;
  descend_each(std::span(previous_keys_).first(runs.size()));

  seals_ahead_.reset();
  if (found == runs.size() && (runs.front().flags & sensor::kSealed) != 0)
    check_seals_ahead(runs, std::span(sensors).first(found));
}

// Each run is taken to bring the key after its sensor's one unchecked version.
void BatchValidator::check_seals_ahead(std::span<const Run> runs,
                                       std::span<const Sensor* const> sealed) {
  for (const Sensor* sensor : sealed) prefetch(*sensor->seals);
  for (const Sensor* sensor : sealed) prefetch_line(sensor->seals->unchecked.data());
  for (const Sensor* sensor : sealed) {
    for (const Bytes& version : sensor->seals->unchecked) prefetch_bytes(version);
  }
  std::array<std::array<uint8_t, KeyedMessage::kMaxSize>, kStretch> texts;
  std::array<KeyedMessage, kStretch> messages;
  std::array<size_t, kStretch> places{};
  size_t count = 0;
  for (size_t i = 0; i < runs.size(); ++i) {
    const Run& run = runs[i];
    const std::vector<Bytes>& unchecked = sealed[i]->seals->unchecked;
    if (unchecked.size() != 1 || run.anchor.index != sealed[i]->newest.index + 1) continue;
    const ByteView payload = ByteView(unchecked.front()).substr(sensor::kSealSize);
    const size_t header = sensor::header_size(run.flags);
    if (header + payload.size() > KeyedMessage::kMaxSize) continue;
    sensor::write_header(run.flags, run.sensor.data(), run.anchor.index - 1, payload.size(),
                         texts[count].data());
    std::memcpy(&texts[count][header], payload.data(), payload.size());
    messages[count] = {view_of(texts[count].data(), header + payload.size()),
                       run.anchor.key.data()};
    places[count++] = i;
  }
  std::array<Digest, kStretch> digests;
  LaneKernel::fastest().hash(std::span(messages).first(count), digests);
  for (size_t i = 0; i < count; ++i) {
    seals_ahead_[places[i]] = sealed[places[i]]->seals->unchecked.front().starts_with(
        digests[i].view().substr(0, sensor::kSealSize));
  }
}

Result<void> BatchValidator::apply_run(const Run& run) {
  const auto ordinal = ordinal_of(run);
  const auto sensor = registry_.admit(run.sensor, group_, run.flags, run.anchor.index);
  newest_before_ = sensor ? (*sensor)->newest.index : 0;
  pb::Reason reason = sensor ? charge_for_old_readings(run) : sensor.error();
  if (reason == pb::VALID)
    reason = BBOX_TRY(follow_chain(**sensor, run.anchor, previous_keys_[ordinal % kStretch]));
  if (reason != pb::VALID) {
    for (size_t i = run.first; i < run.end; ++i) refuse_reading(reason, i);
    if (proofs_) outcome_->add_refused_runs(ordinal);
    return {};
  }
  if (proofs_ && newest_before_ != batch_.index_before(run)) {
    pb::TransactionOutcome::Start& start = *outcome_->add_starts();
    start.set_run(ordinal);
    start.set_newest_index(newest_before_);
  }

  Sensor& entry = registry_.advance(**sensor);
  BBOX_TRY(apply_readings(entry, run));
  return entry.sealed() ? check_seals(entry, run) : Result<void>();
}

pb::Reason BatchValidator::charge_for_old_readings(const Run& run) {
  uint64_t cost = 0;
  uint32_t below = 0;
  for (size_t i = run.first; i < run.end; ++i) {
    const uint32_t index = batch_.readings[i].index;
    cost += cost_of_old_reading(index, std::exchange(below, index), newest_before_);
  }
  if (cost > hashes_left_) return pb::TOO_COSTLY;
  hashes_left_ -= static_cast<uint32_t>(cost);
  return pb::VALID;
}

// Checks a disclosed key against the chain, and keeps it if it is the newest.
Result<pb::Reason> BatchValidator::follow_chain(const Sensor& sensor, const Anchor& anchor,
                                                const ChainKey& previous) {
  const Anchor known = BBOX_TRY(history_.key_near(sensor, anchor.index));
  if (distance(anchor, known) > hashes_left_) return pb::TOO_COSTLY;
  hashes_left_ -= distance(anchor, known);
  if (anchor.index <= known.index) return on_one_chain(anchor, known) ? pb::VALID : pb::WRONG_CHAIN;

  constexpr uint32_t kSpacing = History::kMilestoneSpacing;
  std::vector<Anchor> milestones;
  Anchor cursor = anchor.index % kSpacing == 0 ? anchor : Anchor{anchor.index - 1, previous};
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

Result<void> BatchValidator::apply_readings(Sensor& sensor, const Run& run) {
  const std::vector<Reading>& readings = batch_.readings;
  Rivals ledger(history_, sensor, newest_before_);
  // Before this transaction, so that versions which it proves together are tied.
  bool settled = false;
  recorded_.clear();
  for (size_t i = run.first; i < run.end; ++i) {
    const uint32_t index = readings[i].index;
    if (index <= sensor.floor) {
      refuse_reading(pb::BELOW_FLOOR, i);
      continue;
    }
    if (i == run.first || index != readings[i - 1].index) {
      rivals_.clear();
      if (index <= newest_before_) rivals_ = BBOX_TRY(ledger.at(index));
      if (!rivals_.empty()) BBOX_TRY(history_.note_revisit(sensor, index));
      settled = std::ranges::any_of(rivals_, &Judged::proven);
    }
    const pb::Reason verdict =
        BBOX_TRY(proofs_ ? weigh(sensor, i, settled) : weigh_by_first_rules(i, ledger));
    if (verdict != pb::VALID) {
      refuse_reading(verdict, i);
      continue;
    }
    BBOX_TRY(record(sensor, i));
    if (i + 1 < run.end && readings[i + 1].index == index) rivals_.push_back({describe(i)});
  }
  return {};
}

Result<pb::Reason> BatchValidator::weigh(const Sensor& sensor, size_t position, bool settled) {
  const Reading& reading = batch_.readings[position];
  if (reading.index < sensor.lowest_index) return pb::INDEX_OUT_OF_RANGE;
  if (const auto same = std::ranges::find(rivals_, reading.content, &Judged::content);
      same != rivals_.end()) {
    if (!settled)
      BBOX_TRY(corroborate(sensor, static_cast<size_t>(same - rivals_.begin()), position));
    return pb::DUPLICATE;
  }
  hear_jury(position,
            {sensor.sealed() && !settled, reading.index < newest_before_, sensor.keyed()});
  if (version_.witnesses() == 0) return pb::UNWITNESSED;
  return proposer_has_room() ? pb::VALID : pb::TOO_MANY_VERSIONS;
}

void BatchValidator::hear_jury(size_t position, Brief brief) {
  const auto before = std::exchange(heard_, std::pair(position, brief));
  if (before == std::pair(position - 1, brief) && !bit_at(changes_of_testimony_, position)) return;
  Jury::open(version_, brief.provable, brief.overtaken);
  // No listener can have made it, however late it comes.
  if (brief.keyed) version_.set_behind_window(false);
  jury_.add(subject_.statements, position, version_);
  writer_.take_after(version_);
}

// A version came in time if it did so at any witness, and a late one only fills a gap.
Result<pb::Reason> BatchValidator::weigh_by_first_rules(size_t position, Rivals& ledger) {
  describe(position);
  version_.set_witnesses(0);
  version_.set_late(true);
  for (const pb::Statement& statement : subject_.statements) {
    const std::optional<Timing> heard = testimony_at(statement, position).heard;
    if (heard) version_.set_witnesses(version_.witnesses() + 1);
    if (heard == Timing::in_time) version_.set_late(false);
  }
  if (version_.witnesses() == 0) return pb::UNWITNESSED;
  if (std::ranges::count(rivals_, content_of(version_), &Judged::content) != 0)
    return pb::DUPLICATE;
  if (version_.index() < newest_before_ && !version_.late() && proposer_has_room())
    version_.set_late(BBOX_TRY(ledger.key_was_public(version_)));
  if (version_.late() && !rivals_.empty()) return pb::SUPERSEDED;
  writer_.take_after(version_);
  return proposer_has_room() ? pb::VALID : pb::TOO_MANY_VERSIONS;
}

const Version& BatchValidator::describe(size_t position) {
  const Reading& reading = batch_.readings[position];
  version_.set_index(reading.index);
  version_.mutable_payload()->assign(reading.content.payload);
  version_.mutable_seal()->assign(reading.content.seal);
  version_.set_received_ms(unix_ms(reading.received));
  version_.set_commit_delay_ms((subject_.block.time - reading.received).count());
  return version_;
}

bool BatchValidator::proposer_has_room() const {
  const auto own = std::ranges::count_if(rivals_, [&](const Judged& rival) {
    return rival.version.proposer() == batch_.proposer.value;
  });
  return own < versions_per_peer(subject_.config.rules);
}

Result<void> BatchValidator::corroborate(const Sensor& sensor, size_t ordinal, size_t position) {
  Version& version = rivals_[ordinal].version;
  if (version.proof() == Version::RULES_1) return {};
  const Bytes before = version.SerializeAsString();
  jury_.add(subject_.statements, position, version);
  if (version.SerializeAsString() == before) return {};
  if (watcher_ != nullptr) BBOX_TRY(watcher_->revised(sensor, version.index()));
  return history_.add(sensor,
                      amendment_of(version, ordinal, subject_.block.height, subject_.position));
}

Result<void> BatchValidator::record(Sensor& sensor, size_t position) {
  const Reading& reading = batch_.readings[position];
  if (sensor.readings == 0) {
    sensor.first_index = reading.index;
    sensor.first_heard = reading.received;
  }
  note_sign_of_life(sensor, reading);
  for (size_t i = 0; i < sensor.rare->handovers.size(); ++i) {
    if (sensor.rare->handovers[i].is_open() && sensor.group == group_ && closes_handovers(position))
      registry_.amend(sensor).rare.edit().handovers[i].below = reading.index;
  }
  if (sensor.sealed()) recorded_.push_back(reading);
  if (rivals_.empty()) {
    ++sensor.readings;
    ++new_readings_;
    if (watcher_ != nullptr) watcher_->recorded(sensor, describe(position));
  } else {
    BBOX_TRY(add_alarm(pb::Alarm::CONFLICT, sensor, reading.index));
  }
  return history_.add(sensor, reading,
                      writer_.write(reading, subject_.block.time - reading.received));
}

// The chain's order decides which reading is the last, so that a wrong time does not outlive the
// next one. Anyone can send a late frame, so that is no sign of life.
void BatchValidator::note_sign_of_life(Sensor& sensor, const Reading& reading) const {
  constexpr Milliseconds kFurthestAhead = 1min;
  if (!proofs_) {
    sensor.last_heard = std::max(sensor.last_heard, reading.received);
  } else if (sensor.readings == 0 || (!version_.late() && reading.index >= newest_before_)) {
    const Timestamp committed = subject_.block.time;
    sensor.last_heard =
        reading.received > committed + kFurthestAhead ? committed : reading.received;
  }
}

// What a peer held from before the transfer is vouched for provisionally, and may be older than
// the former group's backlog.
bool BatchValidator::closes_handovers(size_t position) const {
  if (!proofs_) return !version_.late();
  return std::ranges::any_of(subject_.statements, [&](const pb::Statement& statement) {
    const auto [heard, stance] = testimony_at(statement, position);
    return heard == Timing::in_time && stance == Stance::vouches;
  });
}

// Each seal is checked once, by the transaction that makes both it and the next key known.
Result<void> BatchValidator::check_seals(Sensor& sensor, const Run& run) {
  std::optional<Anchor> cursor;
  std::vector<uint32_t> forged;
  const auto check = [&](uint32_t index, Content content) -> Result<void> {
    // The usual case, which takes no look-up.
    const bool holds = index + 1 == run.anchor.index
                           ? seal_matches(run.sensor, run.flags, index, content, run.anchor.key)
                           : BBOX_TRY(history_.seal_holds(sensor, index, content, cursor));
    if (!holds) forged.push_back(index);
    return {};
  };
  for (const auto& [index, content, received] : std::views::reverse(recorded_)) {
    if (index != sensor.newest.index) BBOX_TRY(check(index, content));
  }
  std::vector<Bytes>& unchecked = sensor.seals.edit().unchecked;
  size_t kept = unchecked.size();
  if (sensor.newest.index > newest_before_) {
    kept = 0;
    // An earlier run of this sensor may have added a version, or moved its chain on.
    const bool checked = seals_ahead_[ordinal_of(run) % kStretch] && unchecked.size() == 1 &&
                         newest_before_ + 1 == run.anchor.index;
    for (const ByteView version : std::span(unchecked).subspan(checked ? 1 : 0))
      BBOX_TRY(check(newest_before_,
                     {version.substr(sensor::kSealSize), version.substr(0, sensor::kSealSize)}));
  }
  // Into the memory of those that have just been checked.
  for (const auto& [index, content, received] : std::views::reverse(recorded_)) {
    if (index != sensor.newest.index) break;
    if (kept == unchecked.size())
      unchecked.emplace_back().reserve(content.seal.size() + content.payload.size());
    unchecked[kept++].assign(content.seal).append(content.payload);
  }
  unchecked.resize(kept);

  std::ranges::sort(forged);
  forged.erase(std::ranges::unique(forged).begin(), forged.end());
  for (const uint32_t index : forged) BBOX_TRY(add_alarm(pb::Alarm::FORGED, sensor, index));
  return {};
}

void BatchValidator::refuse_reading(pb::Reason reason, size_t position) {
  auto& refused = *outcome_->add_refused_readings();
  refused.set_position(static_cast<uint32_t>(position));
  refused.set_reason(reason);
}

Result<void> BatchValidator::add_alarm(pb::Alarm::Kind kind, Sensor& sensor, uint32_t index) {
  if (watcher_ != nullptr) BBOX_TRY(watcher_->revised(sensor, index));
  auto alarm = raise_alarm(kind, sensor, index, subject_.block);
  if (!alarm) return {};
  alarm->set_transaction(subject_.transaction.id().copy());
  for (const pb::Statement& statement : subject_.statements)
    alarm->add_signers(subject_.config.peer({statement.peer()})->name);
  *block_outcome_->add_alarms() = std::move(*alarm);
  return {};
}

}  // namespace bbox::ledger
