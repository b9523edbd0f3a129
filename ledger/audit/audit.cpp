#include "ledger/audit/audit.h"

#include <future>

#include "ledger/audit/audit_state.h"
#include "ledger/audit/snapshot_auditor.h"
#include "ledger/ledger.h"
#include "ledger/store/keys.h"

namespace bbox::ledger {
namespace {

constexpr size_t kStretchBytes = 4 << 20;

Result<bool> is_indexed(const Store& store, BlockReader& blocks, const Digest& id,
                        const Place& place) {
  const auto stored = BBOX_TRY(store.get_message<pb::TransactionPlace>(keys::transaction(id)));
  if (!stored) return false;
  if (Place{{stored->height()}, stored->position()} == place) return true;
  // A faulty orderer can repeat a transaction, and the index then names its last place.
  if (std::pair(stored->height(), stored->position()) <
      std::pair(place.height.value, place.position))
    return false;
  const auto bytes = blocks.read({stored->height()});
  const auto block = bytes ? Block::parse(*bytes) : bytes.error();
  if (!block || stored->position() >= block->transactions.size()) return false;
  const auto& repeat = block->transactions[stored->position()];
  return repeat && repeat->id() == id;
}

Digest hash_of_copy(const Bytes& copy) {
  const auto block = Block::parse(share(copy));
  return block ? block->hash : Digest();
}

// Checks what both roles keep beside a block.
Result<void> check_block_indexes(const Store& store, BlockReader& blocks,
                                 const Extension& extension) {
  const Tip& tip = extension.tip;
  bool indexed = tip.config_height != tip.height ||
                 BBOX_TRY(store.get_number(keys::config(tip.config->sequence))) == tip.height.value;
  Place place{tip.height, 0};
  for (const auto& transaction : extension.block.transactions) {
    if (transaction && indexed)
      indexed = BBOX_TRY(is_indexed(store, blocks, transaction->id(), place));
    ++place.position;
  }
  if (!indexed) return fail("the stored index of its transactions differs from it");
  // Older software made none, and packing then does.
  const std::optional<Bytes> copy = BBOX_TRY(store.get(keys::kept_block(tip.height)));
  if (copy && (!is_never_deleted(extension.block) || hash_of_copy(*copy) != tip.hash))
    return fail("the copy of it that is never deleted differs from it");
  return {};
}

// Blocks that have passed every check that needs no state.
struct Stretch {
  struct Checked {
    Extension extension;
    // Of the block below.
    std::shared_ptr<const msp::Config> config;
    Authorities authorities;
  };

  std::vector<Checked> blocks;
  // Of the block after them.
  Result<void> fault;
};

struct Subject {
  BlockReader& blocks;
  // Null for an archive.
  const Store* store = nullptr;
  // A peer's. An orderer keeps no state.
  std::optional<Height> checkpoint{};
  // The genesis block's, or that of the snapshot which is in the scratch store.
  Tip start{};
};

Result<Stretch::Checked> check_block_after(const Tip& tip, const Subject& subject) {
  SharedBytes bytes = BBOX_TRY(subject.blocks.read(tip.height.next()));
  Extension extension = BBOX_TRY(tip.extend(std::move(bytes)));
  if (subject.store != nullptr) {
    BBOX_TRY(check_block_indexes(*subject.store, subject.blocks, extension)
                 .within(fmt::format("block {}", extension.tip.height)));
  }
  Authorities authorities = authorise(extension.block, *tip.config, tip.network);
  return Stretch::Checked{std::move(extension), tip.config, std::move(authorities)};
}

Stretch check_stretch_after(Tip tip, const Subject& subject) {
  Stretch stretch;
  for (size_t bytes = 0; tip.height < subject.blocks.head() && bytes < kStretchBytes;) {
    auto checked = check_block_after(tip, subject);
    if (!checked) return {std::move(stretch.blocks), checked.error()};
    tip = checked->extension.tip;
    bytes += checked->extension.block.bytes->size();
    stretch.blocks.push_back(*std::move(checked));
  }
  return stretch;
}

class Replay {
 public:
  Replay(const Subject& subject, Store& scratch, State state)
      : store_(subject.store),
        scratch_(scratch),
        checkpoint_(subject.checkpoint),
        state_(std::move(state)),
        start_{subject.start.height},
        snapshots_(scratch, subject.start.height) {
    for (size_t number = 0; number < state_.registry().chains(); ++number)
      start_.newest.push_back(state_.registry().at(number).newest.index);
  }

  Result<void> apply(const Stretch::Checked& checked) {
    const pb::BlockOutcome outcome = BBOX_TRY(
        state_.apply(checked.extension.block, checked.authorities, *checked.config, &statuses_));
    report_.alarms += static_cast<uint64_t>(outcome.alarms_size());
    if (checked.config->rules == msp::kFirstRules)
      report_.readings_under_first_rules = state_.readings();
    const Height height = state_.height();
    Batch batch;
    BBOX_TRY(height == checkpoint_ ? state_.checkpoint(batch) : state_.save(batch));
    if (!batch.changes.empty()) BBOX_TRY(scratch_.write(std::move(batch)));
    BBOX_TRY(snapshots_.check(checked.extension, outcome, state_.snapshots().open()));
    for (const pb::TransactionOutcome& transaction : outcome.transactions()) {
      ++report_.transactions;
      if (transaction.reason() != pb::VALID) ++report_.refused_transactions;
    }

    if (!checkpoint_) return {};
    const pb::BlockOutcome stored = BBOX_TRY(stored_outcome(*store_, height));
    const bool marked = BBOX_TRY(store_->get(keys::alarms(height))).has_value();
    if (without_wording(stored) != without_wording(outcome) || marked == outcome.alarms().empty())
      return fail("block {}: its stored outcome is not what validation gives", height);
    return compare_at_checkpoint();
  }

  // What lies above the checkpoint is built from the blocks at every start.
  Result<void> compare_at_checkpoint() const {
    return state_.height() == checkpoint_ ? audit_state(*store_, scratch_, state_, start_)
                                          : Result<void>();
  }

  Result<AuditReport> report(const Tip& tip) {
    BBOX_TRY(snapshots_.check_start());
    report_.snapshot = start_.height;
    report_.statuses = BBOX_TRY(statuses_.totals());
    report_.rules = tip.config->rules;
    report_.height = tip.height;
    report_.head = tip.hash;
    report_.sensors = state_.registry().size();
    report_.readings = state_.readings();
    return report_;
  }

 private:
  const Store* store_;
  Store& scratch_;
  std::optional<Height> checkpoint_;
  State state_;
  ReplayStart start_;
  SnapshotAuditor snapshots_;
  StatusCounter statuses_{state_, start_};
  AuditReport report_;
};

// The snapshot names the hash of its block, and each block that of the one before.
Result<void> check_hashes_up_to(const Tip& snapshot, BlockReader& blocks) {
  std::optional<Digest> below;
  for (Height height = blocks.first_held(); height <= snapshot.height; height = height.next()) {
    const std::string place = fmt::format("block {}", height);
    const Block block = BBOX_TRY(Block::parse(BBOX_TRY(blocks.read(height))).within(place));
    if (below && block.header.previous != below)
      return fail("{}: its previous hash is not the hash of block {}", place, height.previous());
    below = block.hash;
  }
  if (below && below != snapshot.hash)
    return fail("block {}: it is not the one that the snapshot names", snapshot.height);
  return {};
}

Result<AuditReport> replay_all(const Subject& subject, Store& scratch,
                               const AuditOptions& options) {
  const Height head = subject.blocks.head();
  State empty = BBOX_TRY(State::load(scratch));
  Replay replay(subject, scratch, std::move(empty));
  BBOX_TRY(replay.compare_at_checkpoint());

  // A second thread checks hashes and signatures, one stretch ahead.
  Tip tip = subject.start;
  const auto look_ahead = [&] {
    return std::async(std::launch::async, check_stretch_after, tip, std::cref(subject));
  };
  for (auto next = look_ahead(); tip.height < head;) {
    const Stretch stretch = next.get();
    if (!stretch.blocks.empty()) tip = stretch.blocks.back().extension.tip;
    if (stretch.fault) next = look_ahead();
    for (const Stretch::Checked& block : stretch.blocks) BBOX_TRY(replay.apply(block));
    BBOX_TRY(stretch.fault);
    if (options.progress) options.progress(tip.height, head);
  }
  if (subject.store != nullptr && BBOX_TRY(subject.store->get(keys::block(tip.height.next())))) {
    return fail("block {}: it lies above the data folder's recorded head", tip.height.next());
  }
  if (options.expected_head && *options.expected_head != tip.hash) {
    return fail("the ledger ends at block {} with hash {}, not at the expected head {}", tip.height,
                tip.hash.hex(), options.expected_head->hex());
  }

  const std::optional<Height>& checkpoint = subject.checkpoint;
  if (checkpoint && (checkpoint < tip.config_height || checkpoint > tip.height))
    return fail("the data folder's checkpoint at block {} does not fit its blocks", *checkpoint);
  return replay.report(tip);
}

}  // namespace

Result<AuditReport> audit(Store& store, Store& scratch, const Genesis& genesis,
                          const AuditOptions& options) {
  const auto role = BBOX_TRY(Chain::owner_of(store, genesis));
  const std::unique_ptr<BlockReader> blocks = BBOX_TRY(blocks_in(store));
  BBOX_TRY(blocks->check_genesis(genesis));
  Subject subject{*blocks, &store, {}, genesis.tip};
  if (options.from_snapshot || blocks->first_held() > Height()) {
    const pb::HeldSnapshot snapshot =
        BBOX_TRY(snapshot_in(store, options.from_snapshot ? Which::latest : Which::earliest));
    subject.start = BBOX_TRY(adopt_snapshot(store, snapshot, scratch, genesis, msp::Role::peer));
    if (!options.from_snapshot) BBOX_TRY(check_hashes_up_to(subject.start, *blocks));
  }
  if (role == msp::Role::peer)
    subject.checkpoint = {BBOX_TRY(store.get_number(keys::checkpoint())).value_or(0)};
  AuditReport report = BBOX_TRY(replay_all(subject, scratch, options));
  report.first_held = options.from_snapshot ? report.snapshot.next() : blocks->first_held();
  return report;
}

Result<AuditReport> audit(BlockReader& blocks, Store& scratch, const Genesis& genesis,
                          const AuditOptions& options) {
  if (options.from_snapshot) return fail("an archive holds no snapshot");
  BBOX_TRY(blocks.check_genesis(genesis));
  return replay_all({blocks, nullptr, {}, genesis.tip}, scratch, options);
}

}  // namespace bbox::ledger
