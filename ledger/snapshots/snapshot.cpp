#include "ledger/snapshots/snapshot.h"

#include "core/crypto/sha256.h"
#include "ledger/ledger.h"
#include "ledger/store/keys.h"

namespace bbox::ledger {

void SnapshotDigest::add(ByteView key, ByteView value) {
  digest_ = sha256({digest_.view(), big_endian(uint64_t{key.size()}), key, value});
  size_ += key.size() + value.size();
}

pb::SnapshotClaim SnapshotDigest::claim(Height height, const Digest& block_hash) const {
  pb::SnapshotClaim claim;
  claim.set_height(height.value);
  claim.set_block_hash(block_hash.copy());
  claim.set_digest(digest_.copy());
  claim.set_size(size_);
  return claim;
}

Result<void> scan_snapshot(const Store& store, Height height, ByteView from,
                           const Store::Visitor& visit) {
  const Key prefix = keys::snapshot(height);
  return store.scan(prefix, from, [&](ByteView key, ByteView value) {
    return visit(key.substr(prefix.bytes.size()), value);
  });
}

std::optional<Height> kept_block_in(ByteView key) {
  const Bytes form = keys::kept_in_snapshot({});
  if (key.size() != form.size() || key.front() != form.front()) return std::nullopt;
  return Height{read_big_endian<uint64_t>(key.substr(1))};
}

Result<pb::SnapshotClaim> seal_snapshot(Store& store, Height height, const Digest& block_hash) {
  Batch batch;
  BBOX_TRY(store.scan(
      keys::kept_blocks(), big_endian(uint64_t{1}),
      [&](ByteView key, ByteView block) -> Result<bool> {
        const auto kept = CertifiedHeader::parse(block);
        if (!kept) return damaged_record(key);
        if (kept->header.height > height) return false;
        pb::KeptBlock record;
        record.set_hash(kept->hash.copy());
        record.set_outcome(without_wording(BBOX_TRY(stored_outcome(store, kept->header.height))));
        batch.put(keys::snapshot(height, keys::kept_in_snapshot(kept->header.height)),
                  record.SerializeAsString());
        return true;
      }));
  BBOX_TRY(store.write(std::move(batch)));
  SnapshotDigest digest;
  BBOX_TRY(scan_snapshot(store, height, "", [&](ByteView key, ByteView value) {
    digest.add(key, value);
    return Result<bool>(true);
  }));
  return digest.claim(height, block_hash);
}

Result<pb::HeldSnapshot> snapshot_in(const Store& store, Which which) {
  const auto segments = BBOX_TRY(SegmentCatalog::load(store));
  std::optional<pb::HeldSnapshot> found;
  BBOX_TRY(
      store.scan(keys::held_snapshots(), "", [&](ByteView key, ByteView value) -> Result<bool> {
        auto held = decode<pb::HeldSnapshot>(value);
        if (!held) return damaged_record(key);
        const Height height{held->claim().height()};
        if (height.next() < segments->first_held() || !BBOX_TRY(endorsed_at(store, height)))
          return true;
        found = std::move(held);
        return which == Which::latest;
      }));
  if (!found) return fail("the data folder holds no snapshot that is endorsed");
  return *std::move(found);
}

Result<Tip> adopt_snapshot(const Store& source, const pb::HeldSnapshot& snapshot, Store& fresh,
                           const Genesis& genesis, msp::Role role) {
  Chain chain = BBOX_TRY(Chain::open(fresh, genesis, role));
  const Height height{snapshot.claim().height()};
  BBOX_TRY(scan_snapshot(source, height, "", [&](ByteView key, ByteView value) -> Result<bool> {
    Batch batch;
    batch.put(keys::snapshot(height, key), Bytes(value));
    if (const std::optional<Height> kept = kept_block_in(key)) {
      auto block = BBOX_TRY(source.get(keys::kept_block(*kept)));
      batch.changes.push_back({keys::kept_block(*kept), std::move(block)});
    }
    BBOX_TRY(fresh.write(std::move(batch)));
    return true;
  }));
  BBOX_TRY(install_snapshot(fresh, chain, role, snapshot));
  return chain.tip();
}

}  // namespace bbox::ledger
