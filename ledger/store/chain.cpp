#include "ledger/store/chain.h"

#include "core/proto/store.pb.h"
#include "ledger/store/keys.h"

namespace bbox::ledger {
namespace {

void put_block(const Bytes& bytes, const Tip& tip, Batch& batch) {
  batch.put(keys::block(tip.height), bytes);
  batch.put(keys::head(), big_endian(tip.height.value));
  if (tip.config_height == tip.height)
    batch.put(keys::config(tip.config->sequence), big_endian(tip.height.value));
}

Result<void> start_store(Store& store, const Genesis& genesis, msp::Role role) {
  pb::StoreLabel label;
  label.set_version(keys::kStoreVersion);
  label.set_network(genesis.tip.network.copy());
  label.set_role(Bytes(name_of(role)));
  Batch batch;
  batch.put(keys::label(), label.SerializeAsString());
  put_block(*genesis.bytes, genesis.tip, batch);
  BBOX_TRY(store.write(std::move(batch)));
  return store.sync();
}

}  // namespace

Result<std::optional<msp::Role>> Chain::owner_of(const Store& store, const Genesis& genesis) {
  const auto label = BBOX_TRY(store.get_message<pb::StoreLabel>(keys::label()));
  if (!label) return std::optional<msp::Role>();
  BBOX_TRY(check_version("the data folder", label->version(), keys::kStoreVersion));
  if (label->network() != genesis.tip.network.view()) {
    return fail(
        "the data folder belongs to another network: its block 0 has hash {}, and the genesis "
        "block has {}",
        to_hex(label->network()), genesis.tip.network.hex());
  }
  return std::optional(label->role() == name_of(msp::Role::peer) ? msp::Role::peer
                                                                 : msp::Role::orderer);
}

Result<bool> Chain::check_store(const Store& store, const Genesis& genesis, msp::Role role) {
  const auto owner = BBOX_TRY(owner_of(store, genesis));
  if (owner && *owner != role)
    return fail("the data folder was written in the role {}, not {}", name_of(*owner),
                name_of(role));
  return !owner.has_value();
}

Result<Chain> Chain::open(Store& store, const Genesis& genesis, msp::Role role) {
  const bool empty = BBOX_TRY(check_store(store, genesis, role));
  Chain chain(store, genesis.tip);
  BBOX_TRY(empty ? start_store(store, genesis, role) : chain.load_tip());
  return chain;
}

Result<void> Chain::load_tip() {
  const auto head = BBOX_TRY(store_->get_number(keys::head()));
  if (!head) return fail("the data folder has lost the height of its last block");
  const Block last = BBOX_TRY(block_at({*head}));
  tip_.height = last.header.height;
  tip_.hash = last.hash;
  tip_.time = last.header.time;
  tip_.config_height = last.header.config_height;
  if (last.header.type == BlockType::config) {
    // Its update may have been refused, in which case the index does not list it.
    const auto carried = config_in(last);
    if (carried && BBOX_TRY(find_config(carried->sequence)) == tip_.height)
      tip_.config_height = tip_.height;
  }
  restored_ = {BBOX_TRY(store_->get_number(keys::restored())).value_or(0)};
  const Block carrier = BBOX_TRY(block_at(tip_.config_height));
  tip_.config = std::make_shared<const msp::Config>(BBOX_TRY(config_in(carrier)));
  return {};
}

Result<void> Chain::append(const Extension& extension, Batch batch) {
  const Block& block = extension.block;
  BBOX_CHECK(block.header.previous == tip_.hash);
  put_block(*block.bytes, extension.tip, batch);
  pb::TransactionPlace place;
  place.set_height(block.header.height.value);
  for (const auto& transaction : block.transactions) {
    if (transaction) batch.put(keys::transaction(transaction->id()), place.SerializeAsString());
    place.set_position(place.position() + 1);
  }
  BBOX_TRY(store_->write(std::move(batch)));
  tip_ = extension.tip;
  newest_ = block.bytes;
  return {};
}

Result<void> Chain::append_restored(const Extension& extension) {
  Batch mark;
  mark.put(keys::restored(), big_endian(extension.tip.height.value));
  BBOX_TRY(append(extension, std::move(mark)));
  restored_ = extension.tip.height;
  return {};
}

Result<SharedBytes> stored_block(const Store& store, Height height) {
  auto bytes = store.get(keys::block(height));
  if (!bytes) return bytes.error().within(fmt::format("block {}", height));
  std::optional<Bytes>& found = *bytes;
  if (!found) return fail(Error::not_found, "block {}: it is not in the data folder", height);
  return share(std::move(*found));
}

Result<SharedBytes> Chain::bytes_at(Height height) const {
  return newest_ && height == tip_.height ? newest_ : stored_block(*store_, height);
}

Result<Block> Chain::block_at(Height height) const {
  SharedBytes bytes = BBOX_TRY(bytes_at(height));
  return Block::parse(std::move(bytes)).within(fmt::format("block {}", height));
}

Result<std::optional<Place>> Chain::find(const Digest& transaction) const {
  const auto place =
      BBOX_TRY(store_->get_message<pb::TransactionPlace>(keys::transaction(transaction)));
  return place ? std::optional(Place{{place->height()}, place->position()}) : std::nullopt;
}

Result<Transaction> Chain::transaction(const Digest& id) const {
  if (const auto place = BBOX_TRY(find(id))) {
    const Block block = BBOX_TRY(block_at(place->height));
    for (const auto& candidate : block.transactions) {
      if (candidate && candidate->id() == id) return *candidate;
    }
  }
  return fail("the data folder has lost transaction {}", id.hex());
}

Result<std::optional<Height>> Chain::find_config(uint64_t sequence) const {
  const auto height = BBOX_TRY(store_->get_number(keys::config(sequence)));
  return height ? std::optional(Height{*height}) : std::nullopt;
}

}  // namespace bbox::ledger
