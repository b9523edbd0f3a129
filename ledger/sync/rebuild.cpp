#include "ledger/sync/rebuild.h"

#include <map>

#include "core/proto/store.pb.h"
#include "ledger/snapshots/snapshot.h"
#include "ledger/store/keys.h"
#include "ledger/store/start_flags.h"
#include "ledger/sync/ledger_writer.h"

namespace bbox::ledger {
namespace {

// Stops early at a block that cannot be read or does not follow.
Result<void> copy_blocks(const SegmentCatalog& old, Height last, LedgerWriter& writer,
                         const Progress& progress) {
  while (writer.tip().height < last) {
    const auto bytes = old.block(writer.tip().height.next());
    const auto next = bytes ? writer.tip().extend(*bytes) : bytes.error();
    if (!next) break;
    BBOX_TRY(writer.append(*next));
    if (progress) progress(writer.tip().height, last);
  }
  return writer.finish();
}

// If the old store has deleted its first blocks, the new one starts from the same snapshot.
Result<void> start_like(const Store& old, const SegmentCatalog& blocks, Store& fresh,
                        const Genesis& genesis, msp::Role role) {
  if (blocks.first_held() == Height()) return {};
  const pb::HeldSnapshot snapshot = BBOX_TRY(snapshot_in(old, Which::earliest));
  const Height height = BBOX_TRY(adopt_snapshot(old, snapshot, fresh, genesis, role)).height;
  const auto proof = BBOX_TRY(old.get(keys::proof(height)));
  return fresh.write({{{keys::proof(height), proof}}});
}

// The newest key of each chain that a peer has known. It must go on knowing them, or it would
// vouch for what anyone could have made.
class NewestKeys {
 public:
  void add(const SensorId& sensor, const Anchor& anchor) {
    Anchor& newest = keys_.try_emplace(sensor, anchor).first->second;
    if (anchor.index > newest.index) newest = anchor;
  }

  void add(ByteView record) {
    const pb::LearntKeys learnt = decode<pb::LearntKeys>(record).value_or(pb::LearntKeys());
    for (const pb::LearntKeys::Key& entry : learnt.keys()) {
      const auto sensor = SensorId::from(entry.sensor());
      const auto key = ChainKey::from(entry.key());
      if (sensor && key) add(*sensor, {entry.index(), *key});
    }
  }

  // Only validation has checked a block's keys against their chains.
  void add(const Block& block, const Result<pb::BlockOutcome>& outcome) {
    if (!outcome) return;
    auto result = outcome->transactions().begin();
    for (const auto& transaction : block.transactions) {
      const pb::TransactionOutcome& judged = *result++;
      if (!transaction || judged.reason() != pb::VALID) continue;
      uint32_t ordinal = 0;
      for (const Run& run : transaction->readings().runs) {
        if (std::ranges::count(judged.refused_runs(), ordinal++) == 0) add(run.sensor, run.anchor);
      }
    }
  }

  Bytes record() const {
    pb::LearntKeys learnt;
    for (const auto& [sensor, anchor] : keys_) {
      pb::LearntKeys::Key& entry = *learnt.add_keys();
      entry.set_sensor(sensor.copy());
      entry.set_index(anchor.index);
      entry.set_key(anchor.key.copy());
    }
    return learnt.SerializeAsString();
  }

 private:
  std::map<SensorId, Anchor> keys_;
};

Result<void> put_one(Store& store, Key key, ByteView value) {
  Batch batch;
  batch.put(std::move(key), Bytes(value));
  return store.write(std::move(batch));
}

Result<void> each_value(const Store& store, const Key& prefix,
                        const std::function<Result<void>(ByteView)>& visit) {
  return store.scan(prefix, "", [&](ByteView /*key*/, ByteView value) -> Result<bool> {
    BBOX_TRY(visit(value));
    return true;
  });
}

// Gives the number of frames.
Result<uint64_t> park_spool(const Store& old, Store& fresh, NewestKeys newest) {
  uint64_t frames = 0;
  uint64_t records = 0;
  for (const Key& prefix : {keys::parked_frames(), keys::spool()}) {
    BBOX_TRY(each_value(old, prefix, [&](ByteView value) -> Result<void> {
      const auto segment = decode<pb::SpoolSegment>(value);
      if (!segment) return {};
      for (const pb::SpoolSegment::Heard& heard : segment->frames()) {
        if (const auto frame = Frame::parse(heard.frame()))
          newest.add(frame->sensor(), frame->anchor());
        ++frames;
      }
      return put_one(fresh, keys::parked_frames(records++), value);
    }));
  }
  for (const Key& prefix : {keys::parked_keys(), keys::learnt_keys()}) {
    BBOX_TRY(each_value(old, prefix, [&](ByteView value) {
      newest.add(value);
      return Result<void>();
    }));
  }
  BBOX_TRY(put_one(fresh, keys::parked_keys(), newest.record()));
  for (const Key& prefix : {keys::gap_frames(), keys::lookup_frames(), keys::unenrolled_frames(),
                            keys::held_frames(), keys::broker_sessions()}) {
    BBOX_TRY(old.scan(prefix, "", [&](ByteView key, ByteView value) -> Result<bool> {
      BBOX_TRY(put_one(fresh, {prefix.table, Bytes(key)}, value));
      return true;
    }));
  }
  return frames;
}

// Queues the sound blocks from `first` on for submitting again, and gives the number. What an
// earlier rebuilding has left in the queue follows them.
Result<uint64_t> abandon(const Store& old, Store& fresh, Height first,
                         const std::function<void(const Block&)>& visit) {
  const Height last{BBOX_TRY(old.get_number(keys::head())).value_or(0)};
  const auto blocks = BBOX_TRY(SegmentCatalog::load(old));
  uint64_t count = 0;
  for (Height height = first; height <= last; height = height.next()) {
    const auto bytes = blocks->block(height);
    const auto block = bytes ? Block::parse(*bytes) : bytes.error();
    if (!block) continue;
    BBOX_TRY(put_one(fresh, keys::abandoned(count++), **bytes));
    visit(*block);
  }
  uint64_t number = count;
  BBOX_TRY(each_value(old, keys::abandoned(), [&](ByteView block) {
    return put_one(fresh, keys::abandoned(number++), block);
  }));
  return count;
}

}  // namespace

Result<Rebuilt> rebuild_damaged(const Store& old, Store& fresh, const Genesis& genesis,
                                msp::Role role, const Progress& progress,
                                const StorageSettings& storage, Height unpacked) {
  const Height last{BBOX_TRY(old.get_number(keys::head())).value_or(0)};
  const auto blocks = BBOX_TRY(SegmentCatalog::load(old));
  const auto writer = BBOX_TRY(LedgerWriter::open(fresh, genesis, role, storage));
  BBOX_TRY(copy_blocks(*blocks, last, *writer, progress));

  Rebuilt rebuilt{writer->tip(), last.value - writer->tip().height.value};
  // Should no node have the block that is missing, the readings above it are still not lost.
  std::optional<ShownBlock> highest;
  BBOX_TRY(
      abandon(old, fresh, std::max(rebuilt.tip.height.next(), unpacked), [&](const Block& block) {
        if (role == msp::Role::orderer &&
            rebuilt.tip.check_certificate(block.hash, block.certificate))
          highest = {block.header.height, block.hash, "its old data folder", *block.bytes};
      }));
  Batch batch;
  if (highest) highest->save(keys::lacking(), batch);
  if (role == msp::Role::peer) rebuilt.spooled_frames = BBOX_TRY(park_spool(old, fresh, {}));
  BBOX_TRY(fresh.write(std::move(batch)));
  BBOX_TRY(fresh.sync());
  return rebuilt;
}

Result<std::optional<ShownBlock>> first_rival(BlockReader& own, BlockReader& kept) {
  const auto agree = [&](Height height) -> Result<bool> {
    const Digest hash = BBOX_TRY(own.hash_at(height));
    return hash == BBOX_TRY(kept.hash_at(height));
  };
  const Height first = std::max(own.first_held(), kept.first_held());
  Height agreed = first == Height() ? first : first.previous();
  Height differs = std::min(own.head(), kept.head());
  if (BBOX_TRY(agree(differs))) return std::optional<ShownBlock>();
  while (agreed.next() < differs) {
    const Height middle{agreed.value + (differs.value - agreed.value) / 2};
    (BBOX_TRY(agree(middle)) ? agreed : differs) = middle;
  }
  const Digest hash = BBOX_TRY(kept.hash_at(differs));
  return std::optional(ShownBlock{differs, hash, "", *BBOX_TRY(kept.read(differs))});
}

Result<Rebuilt> rebuild_on_rival(const Store& old, Store& fresh, const Genesis& genesis,
                                 msp::Role role, const ShownBlock& rival, const Progress& progress,
                                 const StorageSettings& storage) {
  const auto blocks = BBOX_TRY(SegmentCatalog::load(old));
  BBOX_TRY(start_like(old, *blocks, fresh, genesis, role));
  const auto writer = BBOX_TRY(LedgerWriter::open(fresh, genesis, role, storage));
  if (writer->tip().height >= rival.height)
    return fail("the ledgers part at block {}, and {}; move the data folder aside", rival.height,
                blocks->gone().message);
  BBOX_TRY(copy_blocks(*blocks, rival.height.previous(), *writer, progress));
  if (writer->tip().height.next() != rival.height)
    return fail(Error::damaged, "block {} is damaged", writer->tip().height.next());
  BBOX_TRY(writer->append(BBOX_TRY(writer->tip().extend(share(rival.bytes)))));
  BBOX_TRY(writer->finish());

  Rebuilt rebuilt{writer->tip()};
  NewestKeys newest;
  Batch batch;
  rebuilt.left_behind = BBOX_TRY(abandon(old, fresh, rival.height, [&](const Block& block) {
    const Height height = block.header.height;
    if (role == msp::Role::peer) newest.add(block, stored_outcome(old, height));
    if (height == rival.height)
      ShownBlock{height, block.hash, "", *block.bytes}.save(keys::settled_fork(block.hash), batch);
  }));
  if (role == msp::Role::peer) {
    rebuilt.spooled_frames = BBOX_TRY(park_spool(old, fresh, std::move(newest)));
  }
  batch.put(keys::affirmed(), big_endian(rival.height.value));
  if (role != msp::Role::peer) StartFlags{.left_branch = true}.raise(batch);
  BBOX_TRY(fresh.write(std::move(batch)));
  BBOX_TRY(fresh.sync());
  return rebuilt;
}

Result<void> affirm(Store& store, Height last) {
  const uint64_t before = BBOX_TRY(store.get_number(keys::affirmed())).value_or(0);
  Batch batch;
  if (const auto rival = BBOX_TRY(ShownBlock::load(store, keys::fork())))
    rival->save(keys::settled_fork(rival->hash), batch);
  batch.erase(keys::fork());
  // It may be a block of the other branch.
  batch.erase(keys::lacking());
  batch.put(keys::affirmed(), big_endian(std::max(before, last.value)));
  BBOX_TRY(store.write(std::move(batch)));
  return store.sync();
}

// The journal goes too, since it may wait for blocks that are now given up.
Result<void> resume(Store& store) {
  Batch batch;
  BBOX_TRY(store.scan(keys::consensus(), "", [&](ByteView key, ByteView) -> Result<bool> {
    batch.erase({Table::journal, Bytes(key)});
    return true;
  }));
  batch.erase(keys::lacking());
  StartFlags::clear(batch);
  StartFlags{.may_found = true, .resumed = true}.raise(batch);
  BBOX_TRY(store.write(std::move(batch)));
  return store.sync();
}

}  // namespace bbox::ledger
