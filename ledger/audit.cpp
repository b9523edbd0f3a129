#include "ledger/audit.h"

#include "ledger/keys.h"
#include "ledger/ledger.h"

namespace bbox::ledger {
namespace {

constexpr size_t kPageSize = 4'096;

Bytes without_wording(pb::BlockOutcome outcome) {
  for (pb::TransactionOutcome& transaction : *outcome.mutable_transactions())
    transaction.clear_detail();
  return outcome.SerializeAsString();
}

Result<bool> is_indexed(const Store& store, const Digest& id, const Place& place) {
  const auto stored = BBOX_TRY(store.get_message<pb::TransactionPlace>(keys::transaction(id)));
  if (!stored) return false;
  if (Place{{stored->height()}, stored->position()} == place) return true;
  // A faulty orderer can repeat a transaction, and the index then names its last place.
  if (std::pair(stored->height(), stored->position()) <
      std::pair(place.height.value, place.position))
    return false;
  const auto bytes = stored_block(store, {stored->height()});
  const auto block = bytes ? Block::parse(*bytes) : bytes.error();
  if (!block || stored->position() >= block->transactions.size()) return false;
  const auto& repeat = block->transactions[stored->position()];
  return repeat && repeat->id() == id;
}

// Checks what both roles keep beside a block.
Result<void> check_block_indexes(const Store& store, const Extension& extension) {
  const Tip& tip = extension.tip;
  bool indexed = tip.config_height != tip.height ||
                 BBOX_TRY(store.get_number(keys::config(tip.config->sequence))) == tip.height.value;
  Place place{tip.height, 0};
  for (const auto& transaction : extension.block.transactions) {
    if (transaction && indexed) indexed = BBOX_TRY(is_indexed(store, transaction->id(), place));
    ++place.position;
  }
  if (!indexed) return fail("the stored index of its transactions differs from it");
  return {};
}

Result<void> compare_pages(const Sensor& sensor, const Page& replayed, const Page& stored) {
  for (size_t i = 0; i < std::max(replayed.items.size(), stored.items.size()); ++i) {
    const Page::Item* due = i < replayed.items.size() ? &replayed.items[i] : nullptr;
    const Page::Item* found = i < stored.items.size() ? &stored.items[i] : nullptr;
    if (due != nullptr && found != nullptr && due->status == found->status &&
        due->version.SerializeAsString() == found->version.SerializeAsString()) {
      continue;
    }
    const bool extra =
        due == nullptr || (found != nullptr && found->version.index() < due->version.index());
    const Version& version = (extra ? found : due)->version;
    return fail("block {}: the stored reading {} of {} differs from what the block holds",
                version.height(), version.index(), sensor.full_name());
  }
  if (replayed.next != stored.next)
    return fail("the stored readings of {} go on past those in the blocks", sensor.full_name());
  return {};
}

Result<void> compare_sensor(const Sensor& sensor, const State& replayed, const Ledger& stored) {
  const Sensor* record = stored.registry().find(sensor.id());
  if (record == nullptr || *record != sensor) {
    return fail(
        "block {}: the stored record of {}, enrolled there, differs from what the blocks hold",
        sensor.enrolled_in, sensor.full_name());
  }
  for (uint64_t index = History::kMilestoneSpacing; index <= sensor.newest.index;
       index += History::kMilestoneSpacing) {
    const Anchor due = BBOX_TRY(replayed.history().milestone(sensor, static_cast<uint32_t>(index)));
    if (due != BBOX_TRY(stored.history().milestone(sensor, due.index))) {
      return fail("the stored key of {} at index {} differs from what the blocks hold",
                  sensor.full_name(), index);
    }
  }
  for (std::optional<uint32_t> after = 0; after;) {
    const Query query{*after, kPageSize, true};
    const Page due = BBOX_TRY(replayed.history().read(sensor, query));
    const Page found = BBOX_TRY(stored.history().read(sensor, query));
    BBOX_TRY(compare_pages(sensor, due, found));
    after = due.next;
  }
  return {};
}

class Replay {
 public:
  Replay(const Store& store, Store& scratch, msp::Role role, Tip tip, State state)
      : store_(store),
        scratch_(scratch),
        role_(role),
        tip_(std::move(tip)),
        state_(std::move(state)) {}

  const Tip& tip() const { return tip_; }

  Result<void> next_block() {
    SharedBytes bytes = BBOX_TRY(stored_block(store_, tip_.height.next()));
    const Extension extension = BBOX_TRY(tip_.extend(std::move(bytes)));
    const pb::BlockOutcome outcome =
        BBOX_TRY(state_.apply(extension.block, *tip_.config, tip_.network));
    tip_ = extension.tip;
    if (state_.checkpoint_due()) {
      Batch batch;
      state_.checkpoint(batch);
      BBOX_TRY(scratch_.write(batch));
    }
    for (const pb::TransactionOutcome& transaction : outcome.transactions()) {
      ++report_.transactions;
      if (transaction.reason() != pb::VALID) ++report_.refused_transactions;
    }

    BBOX_TRY(check_block_indexes(store_, extension).within(fmt::format("block {}", tip_.height)));
    if (role_ != msp::Role::peer) return {};
    const pb::BlockOutcome stored = BBOX_TRY(stored_outcome(store_, tip_.height));
    const bool marked = BBOX_TRY(store_.get(keys::alarms(tip_.height))).has_value();
    if (without_wording(stored) != without_wording(outcome) || marked == outcome.alarms().empty()) {
      return fail("block {}: its stored outcome is not what validation gives", tip_.height);
    }
    return {};
  }

  // `stored` is null for an orderer, which keeps no state.
  Result<AuditReport> finish(const Ledger* stored) {
    const Registry& registry = state_.registry();
    for (auto page = registry.list("", kPageSize); !page.empty();
         page = registry.list(page.back()->full_name(), kPageSize)) {
      for (const Sensor* sensor : page) {
        for (const Sensor* chain : registry.chains_of(*sensor)) {
          report_.readings += chain->readings;
          if (stored != nullptr) BBOX_TRY(compare_sensor(*chain, state_, *stored));
        }
      }
    }
    if (stored != nullptr && stored->registry().chains() != registry.chains()) {
      return fail("the data folder lists a sensor that no block enrols");
    }
    report_.height = tip_.height;
    report_.head = tip_.hash;
    report_.sensors = registry.size();
    return report_;
  }

 private:
  const Store& store_;
  Store& scratch_;
  msp::Role role_;
  Tip tip_;
  State state_;
  AuditReport report_;
};

}  // namespace

Result<AuditReport> audit(Store& store, Store& scratch, const Genesis& genesis,
                          const AuditOptions& options) {
  const auto role = BBOX_TRY(Chain::owner_of(store, genesis));
  const auto head = BBOX_TRY(store.get_number(keys::head()));
  if (!role || !head) return fail("the data folder holds no ledger");
  if (*BBOX_TRY(stored_block(store, {})) != *genesis.bytes)
    return fail("block 0: it differs from the genesis block");

  State empty = BBOX_TRY(State::load(scratch));
  Replay replay(store, scratch, *role, genesis.tip, std::move(empty));
  while (replay.tip().height < Height{*head}) {
    BBOX_TRY(replay.next_block());
    if (options.progress) options.progress(replay.tip().height, {*head});
  }
  const Tip& tip = replay.tip();
  if (BBOX_TRY(store.get(keys::block(tip.height.next())))) {
    return fail("block {}: it lies above the data folder's recorded head", tip.height.next());
  }
  if (options.expected_head && *options.expected_head != tip.hash) {
    return fail("the ledger ends at block {} with hash {}, not at the expected head {}", tip.height,
                tip.hash.hex(), options.expected_head->hex());
  }

  if (*role != msp::Role::peer) return replay.finish(nullptr);
  const Ledger stored = BBOX_TRY(Ledger::open(store, genesis));
  return replay.finish(&stored);
}

}  // namespace bbox::ledger
