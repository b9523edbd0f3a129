#include "ledger/ledger.h"

#include "ledger/store/keys.h"

namespace bbox::ledger {
namespace {

std::vector<Transaction> grants_in(const Block& block, const pb::BlockOutcome& outcome) {
  std::vector<Transaction> found;
  auto result = outcome.transactions().begin();
  for (const auto& transaction : block.transactions) {
    if (result == outcome.transactions().end()) break;
    if ((result++)->reason() == pb::VALID && transaction &&
        !transaction->payload().sensors().grant().empty())
      found.push_back(*transaction);
  }
  return found;
}

Result<State> recover_state(Store& store, const Chain& chain) {
  State state = BBOX_TRY(State::load(store, chain.segments()));
  const Tip& tip = chain.tip();
  if (state.height() < tip.config_height || state.height() > tip.height) {
    return fail(Error::damaged, "the data folder's checkpoint at block {} does not fit its blocks",
                state.height());
  }
  while (state.height() < tip.height) {
    const Block block = BBOX_TRY(chain.block_at(state.height().next()));
    BBOX_TRY(state.apply(block, authorise(block, *tip.config, tip.network), *tip.config));
    Batch batch;
    BBOX_TRY(state.save(batch));
    if (!batch.changes.empty()) BBOX_TRY(store.write(std::move(batch)));
  }
  return state;
}

}  // namespace

Result<Ledger> Ledger::open(Store& store, const Genesis& genesis) {
  Chain chain = BBOX_TRY(Chain::open(store, genesis, msp::Role::peer));
  State state = BBOX_TRY(recover_state(store, chain));
  return Ledger(store, std::move(chain), std::move(state));
}

Result<void> Ledger::reload() {
  state_ = BBOX_TRY(recover_state(*store_, chain_));
  return checkpoint();
}

Result<IndexView> Ledger::index_view() const {
  IndexView view{history().recent().first_page(),
                 BBOX_TRY(store_->get_number(keys::last_page())).value_or(0),
                 {}};
  view.chains.reserve(registry().chains());
  for (uint32_t number = 0; number < registry().chains(); ++number)
    view.chains.push_back({number, registry().at(number).id(), registry().at(number).flags});
  return view;
}

void put_outcome(const Block& block, const pb::BlockOutcome& outcome, Batch& batch) {
  const Height height = block.header.height;
  batch.put(keys::outcome(height), outcome.SerializeAsString());
  if (!outcome.alarms().empty()) batch.put(keys::alarms(height), "");
  if (!grants_in(block, outcome).empty()) batch.put(keys::grants(height), "");
}

Bytes without_wording(pb::BlockOutcome outcome) {
  for (pb::TransactionOutcome& transaction : *outcome.mutable_transactions())
    transaction.clear_detail();
  return outcome.SerializeAsString();
}

Result<pb::BlockOutcome> Ledger::commit(const Extension& extension) {
  const Block& block = extension.block;
  pb::BlockOutcome outcome =
      BBOX_TRY(state_.apply(block, authorise(block, config(), tip().network), config()));
  Batch batch;
  put_outcome(block, outcome, batch);
  BBOX_TRY(state_.save(batch));
  BBOX_TRY(chain_.append(extension, std::move(batch)));
  return outcome;
}

Result<void> Ledger::checkpoint() {
  Batch batch;
  BBOX_TRY(state_.checkpoint(batch));
  return store_->write(std::move(batch));
}

Result<pb::BlockOutcome> Ledger::outcome_at(Height height) const {
  auto outcome = stored_outcome(*store_, height);
  if (!outcome && height < chain_.segments()->first_held()) return chain_.segments()->gone();
  return outcome;
}

Result<std::optional<Height>> Ledger::alarms_above(Height height) const {
  const Height first = chain_.segments()->first_held();
  return marked_above(keys::alarms(), height < first ? first.previous() : height);
}

Result<std::optional<Ledger::Grants>> Ledger::grants_above(Height height) const {
  const std::optional<Height> found = BBOX_TRY(marked_above(keys::grants(), height));
  if (!found) return std::optional<Grants>();
  const Block block = BBOX_TRY(chain_.block_at(*found));
  return std::optional(Grants{*found, grants_in(block, BBOX_TRY(outcome_at(*found)))});
}

Result<std::optional<Height>> Ledger::marked_above(const Key& prefix, Height height) const {
  std::optional<Height> found;
  BBOX_TRY(store_->scan(prefix, big_endian(height.next().value),
                        [&](ByteView key, ByteView /*value*/) -> Result<bool> {
                          if (key.size() != prefix.bytes.size() + sizeof height.value)
                            return fail("the stored key {} is damaged", to_hex(key));
                          found = {read_big_endian<uint64_t>(key.substr(prefix.bytes.size()))};
                          return false;
                        }));
  return found;
}

// A store scans only upwards, so this bisects.
Result<std::optional<Height>> Ledger::alarms_below(Height height) const {
  std::optional<Height> found;
  for (uint64_t low = 0, high = height.value; low + 1 < high;) {
    const Height middle{low + (high - low) / 2};
    const std::optional<Height> next = BBOX_TRY(alarms_above(middle.previous()));
    if (next && *next < height) {
      found = next;
      low = next->value;
    } else {
      high = middle.value;
    }
  }
  return found;
}

Result<pb::BlockOutcome> stored_outcome(const Store& store, Height height) {
  const std::string place = fmt::format("block {}", height);
  auto outcome = BBOX_TRY(store.get_message<pb::BlockOutcome>(keys::outcome(height)).within(place));
  if (!outcome) return fail("{}: its outcome is not in the data folder", place);
  return std::move(*outcome);
}

}  // namespace bbox::ledger
