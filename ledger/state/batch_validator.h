// Validates the readings of one authorised transaction, by the rules in force, and records them.
#pragma once

#include "core/prefetch.h"
#include "ledger/blocks/block.h"
#include "ledger/state/proof.h"
#include "ledger/state/rivals.h"
#include "ledger/state/watcher.h"

namespace bbox::ledger {

class BatchValidator {
 public:
  struct Subject {
    const Transaction& transaction;
    // Of the endorsers in the proposer's group.
    const std::vector<pb::Statement>& statements;
    const msp::Config& config;
    const Header& block;
    uint32_t position;
  };

  BatchValidator(Registry& registry, History& history, const Subject& subject, Watcher* watcher);

  // The block's outcome must end with that of this transaction. Fails only if the store does.
  Result<void> apply(pb::BlockOutcome& outcome);

  uint32_t hashes() const { return kMaxHashesPerTransaction - hashes_left_; }
  // Indexes that had no version before.
  uint64_t new_readings() const { return new_readings_; }

 private:
  // What the jury is told of a version, besides the statements on it.
  struct Brief {
    bool provable = false;
    bool overtaken = false;
    bool keyed = false;

    friend bool operator==(const Brief&, const Brief&) = default;
  };

  void prepare(std::span<const Run> runs);
  void check_seals_ahead(std::span<const Run> runs, std::span<const Sensor* const> sealed);
  uint32_t ordinal_of(const Run& run) const {
    return static_cast<uint32_t>(&run - batch_.runs.data());
  }
  Result<void> apply_run(const Run& run);
  pb::Reason charge_for_old_readings(const Run& run);
  Result<pb::Reason> follow_chain(const Sensor& sensor, const Anchor& anchor,
                                  const ChainKey& previous);
  Result<void> apply_readings(Sensor& sensor, const Run& run);
  Result<void> check_seals(Sensor& sensor, const Run& run);

  // Each fills in what validation finds of version_, and says whether it is to be recorded.
  Result<pb::Reason> weigh(const Sensor& sensor, size_t position, bool settled);
  Result<pb::Reason> weigh_by_first_rules(size_t position, Rivals& ledger);
  void hear_jury(size_t position, Brief brief);
  // Fills in the rest of version_, and gives it.
  const Version& describe(size_t position);
  bool proposer_has_room() const;

  Result<void> corroborate(const Sensor& sensor, size_t ordinal, size_t position);
  Result<void> record(Sensor& sensor, size_t position);
  void note_sign_of_life(Sensor& sensor, const Reading& reading) const;
  bool closes_handovers(size_t position) const;
  void refuse_reading(pb::Reason reason, size_t position);
  Result<void> add_alarm(pb::Alarm::Kind kind, Sensor& sensor, uint32_t index);

  Registry& registry_;
  History& history_;
  Subject subject_;
  const ReadingBatch& batch_;
  std::string_view group_;
  bool proofs_;
  Jury jury_;
  Watcher* watcher_;
  pb::BlockOutcome* block_outcome_ = nullptr;
  pb::TransactionOutcome* outcome_ = nullptr;
  uint32_t hashes_left_ = kMaxHashesPerTransaction;
  uint64_t new_readings_ = 0;

  // Of each run in the stretch at hand, the key below its own, and whether its key is known to
  // match the seal that waited for it.
  std::array<ChainKey, kStretch> previous_keys_;
  std::bitset<kStretch> seals_ahead_;
  // Of the run at hand: where its sensor's chain stood, and the readings that it has added.
  uint32_t newest_before_ = 0;
  std::vector<Reading> recorded_;
  // Of the reading at hand: itself, and the other versions at its index.
  Version version_;
  std::vector<Judged> rivals_;
  // Most readings get the same verdict as the one before. This is the last that the jury heard.
  Bytes changes_of_testimony_;
  std::optional<std::pair<size_t, Brief>> heard_;
  VersionWriter writer_;
};

}  // namespace bbox::ledger
