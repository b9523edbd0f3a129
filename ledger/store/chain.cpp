#include "ledger/store/chain.h"

#include "core/proto/store.pb.h"
#include "ledger/store/keys.h"
#include "ledger/store/store_version.h"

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
  label.set_version(keys::kFirstStoreVersion);
  label.set_network(genesis.tip.network.copy());
  label.set_role(Bytes(name_of(role)));
  Batch batch;
  batch.put(keys::label(), label.SerializeAsString());
  put_block(*genesis.bytes, genesis.tip, batch);
  batch.put(keys::kept_block({}), *genesis.bytes);
  return store.write_durably(std::move(batch));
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
  Chain chain(store, genesis);
  if (empty) BBOX_TRY(start_store(store, genesis, role));
  chain.segments_ = BBOX_TRY(SegmentCatalog::load(store));
  BBOX_TRY(chain.reload());
  return chain;
}

Result<void> Chain::reload() {
  const auto head = BBOX_TRY(store_->get_number(keys::head()));
  if (!head) return fail(Error::damaged, "the data folder has lost the height of its last block");
  newest_.reset();
  hashes_.clear();
  auto tip = tip_at({*head});
  if (!tip) return Error{Error::damaged, tip.error().message};
  tip_ = *std::move(tip);
  remember(tip_.height, tip_.hash);
  endorsements_ = BBOX_TRY(SnapshotEndorsements::load(*store_));
  return {};
}

// Every configuration is read, since each hands the retired keys on to the next.
Result<Tip> Chain::tip_at(Height height) const {
  Tip tip = genesis_.tip;
  for (auto next = BBOX_TRY(find_config(1)); next && *next <= height;
       next = BBOX_TRY(find_config(tip.config->sequence + 1))) {
    const Block carrier = BBOX_TRY(block_at(*next));
    msp::Config config = BBOX_TRY(config_in(carrier));
    config.succeed(*tip.config);
    tip.config = std::make_shared<const msp::Config>(std::move(config));
    tip.config_height = *next;
  }
  if (height >= segments_->packed_end()) BBOX_TRY(block_at(height));
  const CertifiedHeader last = BBOX_TRY(header_at(height));
  if (last.header.config_height > tip.config_height)
    return fail("the data folder has lost track of block {}", last.header.config_height);
  tip.height = height;
  tip.hash = last.hash;
  tip.time = last.header.time;
  return tip;
}

Result<void> Chain::append(const Extension& extension, Batch batch) {
  const Block& block = extension.block;
  BBOX_CHECK(block.header.previous == tip_.hash);
  // Older software has no use for the folder once it holds a block under later rules.
  if (block.header.version > msp::kFirstRules && block.bytes->size() >= kLargeValue)
    BBOX_TRY(raise_store_version(*store_, batch));
  put_block(*block.bytes, extension.tip, batch);
  if (is_never_deleted(block)) batch.put(keys::kept_block(block.header.height), *block.bytes);
  index_transactions(block, batch);
  endorsements_.apply(block, tip_, batch);
  BBOX_TRY(store_->write(std::move(batch)));
  tip_ = extension.tip;
  newest_ = block.bytes;
  appended_bytes_ += block.bytes->size();
  if (const auto& last = block.transactions.back(); last && !last->readings().readings.empty())
    newest_heard_ = last->readings().readings.back().received;
  remember(tip_.height, tip_.hash);
  return {};
}

void index_transactions(const Block& block, Batch& batch) {
  pb::TransactionPlace place;
  place.set_height(block.header.height.value);
  for (const auto& transaction : block.transactions) {
    if (transaction) batch.put(keys::transaction(transaction->id()), place.SerializeAsString());
    place.set_position(place.position() + 1);
  }
}

template <class T>
Result<T> Chain::checked(Height height, Result<T> read) const {
  if (read || height > tip_.height || read.error().code == Error::gone ||
      read.error().code == Error::unavailable)
    return read;
  note_damage(height);
  return Error{Error::damaged, read.error().message};
}

Result<SharedBytes> Chain::bytes_at(Height height) const {
  if (newest_ && height == tip_.height) return newest_;
  return checked(height, segments_->block(height));
}

Result<Block> Chain::block_at(Height height) const {
  Result<Block> block = Block::parse(BBOX_TRY(bytes_at(height)));
  if (block && block->header.height != height)
    block = fail("its header says height {}", block->header.height);
  return checked(height, std::move(block).within(fmt::format("block {}", height)));
}

Result<CertifiedHeader> Chain::header_at(Height height) const {
  const SharedBytes bytes = height < segments_->packed_end()
                                ? share(BBOX_TRY(checked(height, segments_->header(height))))
                                : BBOX_TRY(bytes_at(height));
  return checked(height, CertifiedHeader::parse(*bytes).within(fmt::format("block {}", height)));
}

std::optional<Digest> Chain::hash_at(Height height) const {
  if (height >= tip_.height) return height == tip_.height ? std::optional(tip_.hash) : std::nullopt;
  if (const auto found = hashes_.find(height); found != hashes_.end()) return found->second;
  const auto stored = header_at(height);
  if (!stored) return std::nullopt;
  remember(height, stored->hash);
  return stored->hash;
}

void Chain::remember(Height height, const Digest& hash) const {
  if (hashes_.size() == kRememberedHashes) hashes_.erase(hashes_.begin());
  hashes_.emplace(height, hash);
}

void Chain::note_damage(Height height) const {
  damaged_.insert(height);
  if (damaged_.size() > kMostDamaged) damaged_.erase(damaged_.begin());
}

// The block above names it, so a run of damaged blocks is repaired from the top. No hash covers a
// certificate, which is therefore checked by itself.
bool Chain::is_copy_of_own(const Block& copy) const {
  const Height height = copy.header.height;
  if (height == Height()) return *copy.bytes == *genesis_.bytes;
  const SegmentEntry* segment = segments_->entry_at(height);
  if (height == tip_.height || (segment != nullptr && segment->last() == height.value)) {
    if (copy.hash != hash_at(height)) return false;
  } else if (height < segments_->first_held()) {
    // Of those, only one that is never deleted can be damaged, and its certificate must do.
  } else if (const auto above = block_at(height.next());
             !above || damaged_.contains(height.next()) || above->header.previous != copy.hash) {
    return false;
  }
  if (copy.header.config_height == tip_.config_height)
    return static_cast<bool>(tip_.check_certificate(copy.hash, copy.certificate));
  const auto below =
      copy.header.config_height == Height() ? genesis_.tip : tip_at(copy.header.config_height);
  return below && below->check_certificate(copy.hash, copy.certificate);
}

Result<bool> Chain::repair(const Block& copy) {
  const Height height = copy.header.height;
  if (!damaged_.contains(height) || !is_copy_of_own(copy)) return false;
  Batch batch;
  const bool kept = is_never_deleted(copy);
  if (kept) batch.put(keys::kept_block(height), *copy.bytes);
  if (!kept || height >= segments_->packed_end()) batch.put(keys::block(height), *copy.bytes);
  BBOX_TRY(store_->write(std::move(batch)));
  damaged_.erase(height);
  hashes_.erase(height);
  return true;
}

Result<std::optional<Place>> Chain::find(const Digest& transaction) const {
  const auto place =
      BBOX_TRY(store_->get_message<pb::TransactionPlace>(keys::transaction(transaction)));
  return place ? std::optional(Place{{place->height()}, place->position()}) : std::nullopt;
}

Result<std::optional<Place>> Chain::find_repeat(const Transaction& transaction) const {
  const std::optional<Place> place = BBOX_TRY(find(transaction.id()));
  const bool may_be_deleted = place && !is_never_deleted(transaction) &&
                              place->height.value <= endorsements_.endorsed().height();
  return may_be_deleted ? std::nullopt : place;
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
