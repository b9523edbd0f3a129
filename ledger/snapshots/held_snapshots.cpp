#include "ledger/snapshots/held_snapshots.h"

#include "core/hint.h"
#include "ledger/store/keys.h"

namespace bbox::ledger {
namespace {

// Those that follow the prefix in its keys.
Result<void> add_heights_under(const Store& store, const Key& prefix, std::set<Height>& heights) {
  for (std::optional<Height> from = Height(); from;) {
    const Bytes start = big_endian(std::exchange(from, std::nullopt).value_or(Height()).value);
    BBOX_TRY(store.scan(prefix, start, [&](ByteView key, ByteView /*value*/) -> Result<bool> {
      if (key.size() < prefix.bytes.size() + start.size()) return damaged_record(key);
      const Height height{read_big_endian<uint64_t>(key.substr(prefix.bytes.size()))};
      heights.insert(height);
      from = height.next();
      return false;
    }));
  }
  return {};
}

}  // namespace

Result<void> HeldSnapshots::maintain(const SnapshotSchedule* schedule, Height arriving) {
  const SegmentCatalog& segments = *chain_.segments();
  const Height open = schedule != nullptr ? schedule->open() : Height();
  const Height closed = schedule != nullptr ? schedule->closed() : Height();
  const Height endorsed{chain_.endorsements().endorsed().height()};
  const bool unsealed = closed.value > latest_claim_.height();
  const std::array heights{closed, endorsed, arriving, segments.first_held(),
                           unsealed ? segments.packed_end() : Height()};
  if (std::exchange(considered_, heights) == heights) return {};

  if (unsealed) BBOX_TRY(seal(closed));
  BBOX_TRY(take_stock(closed));
  std::set<Height> wanted{open, closed, endorsed, arriving, newest_endorsed()};
  // Its peers may yet endorse the one before.
  if (previous_claim_ > endorsed) wanted.insert(previous_claim_);
  if (deletes_) wanted.insert(endorsed_.begin(), endorsed_.end());
  if (segments.first_held() > Height() && !endorsed_.empty()) wanted.insert(*endorsed_.begin());
  return drop_all_but(wanted);
}

// Older software did not copy the blocks that are never deleted, so its blocks must be packed
// first.
Result<void> HeldSnapshots::seal(Height height) {
  if (BBOX_TRY(store_.get(keys::held_snapshot(height)))) return {};
  const Height unpacked = std::min(chain_.segments()->packed_end(), height);
  const auto oldest = chain_.header_at(unpacked);
  const auto own = chain_.header_at(height);
  if (!oldest || !own) reconsider();
  if (!oldest || !own || oldest->header.version < msp::kSnapshotRules) return {};
  pb::HeldSnapshot held;
  *held.mutable_claim() = BBOX_TRY(seal_snapshot(store_, height, own->hash));
  held.set_header(own->bytes);
  Batch batch;
  batch.put(keys::held_snapshot(height), held.SerializeAsString());
  return store_.write(std::move(batch));
}

Result<void> HeldSnapshots::take_stock(Height closed) {
  endorsed_.clear();
  return store_.scan(keys::held_snapshots(), "", [&](ByteView key, ByteView value) -> Result<bool> {
    const auto held = decode<pb::HeldSnapshot>(value);
    if (!held) return damaged_record(key);
    const Height height{held->claim().height()};
    if (height == closed && height.value != latest_claim_.height())
      previous_claim_ = {std::exchange(latest_claim_, held->claim()).height()};
    const auto agreed = BBOX_TRY(endorsed_at(store_, height));
    if (agreed && !claim_the_same(*agreed, held->claim())) {
      health_ = fail(
          "its state at block {} is not the one that the other peers have endorsed; stop this node "
          "and run: {}",
          height, hint::on_node("ledger repair"));
    } else if (agreed && height.next() >= chain_.segments()->first_held()) {
      endorsed_.insert(height);
    }
    return true;
  });
}

Result<void> HeldSnapshots::drop_all_but(const std::set<Height>& wanted) {
  std::set<Height> stored;
  for (const Key& prefix : {keys::snapshots(), keys::held_snapshots(), keys::proofs()})
    BBOX_TRY(add_heights_under(store_, prefix, stored));
  for (const Height height : stored) {
    if (wanted.contains(height)) continue;
    Batch batch;
    batch.erase(keys::held_snapshot(height));
    batch.erase(keys::proof(height));
    BBOX_TRY(store_.erase_all(keys::snapshot(height), batch));
    BBOX_TRY(store_.write(std::move(batch)));
    endorsed_.erase(height);
  }
  return {};
}

}  // namespace bbox::ledger
