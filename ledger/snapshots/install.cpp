// Turns a snapshot's records into a node's state.
#include "ledger/ledger.h"
#include "ledger/snapshots/config_history.h"
#include "ledger/snapshots/snapshot.h"
#include "ledger/store/keys.h"

namespace bbox::ledger {
namespace {

class Installer {
 public:
  Installer(Store& store, Chain& chain, msp::Role role, Batch batch)
      : store_(store),
        chain_(chain),
        peer_(role == msp::Role::peer),
        configs_(chain.genesis()),
        batch_(std::move(batch)) {}

  Result<void> install(const pb::HeldSnapshot& snapshot) {
    const CertifiedHeader last = BBOX_TRY(CertifiedHeader::parse(snapshot.header()));
    height_ = last.header.height;
    time_ = last.header.time;
    SnapshotDigest digest;
    BBOX_TRY(scan_snapshot(store_, height_, "", [&](ByteView key, ByteView value) {
      digest.add(key, value);
      return Result<bool>(true);
    }));
    if (!claim_the_same(digest.claim(height_, last.hash), snapshot.claim()))
      return fail("it does not match its digest");
    BBOX_TRY(scan_snapshot(store_, height_, "", [&](ByteView key, ByteView value) -> Result<bool> {
      BBOX_TRY(take(key, value));
      return true;
    }));
    BBOX_TRY(configs_.check(last.header, last.hash, last.certificate));

    BBOX_TRY(store_.erase_all({Table::blocks, ""}, batch_));
    batch_.put(keys::kept_block({}), *chain_.genesis().bytes);
    batch_.put(keys::head(), big_endian(height_.value));
    batch_.put(keys::held_snapshot(height_), snapshot.SerializeAsString());
    if (peer_) BBOX_TRY(start_state());
    BBOX_TRY(chain_.segments()->forget_up_to(store_, last, std::move(batch_)));
    chain_.forget_damage({}, height_);
    return chain_.reload();
  }

 private:
  Result<void> take(ByteView key, ByteView value) {
    if (const std::optional<Height> kept = kept_block_in(key)) return take_block(*kept, value);
    if (!peer_ || key.size() != keys::sensors(0).bytes.size()) return {};
    batch_.put({Table::state, Bytes(key)}, Bytes(value));
    if (!key.starts_with(keys::sensors().bytes)) return {};
    const auto shard = read_big_endian<uint32_t>(key.substr(1));
    const auto records = decode<pb::ShardRecords>(value);
    const auto progress = BBOX_TRY(store_.get_message<pb::ShardProgress>(
        keys::snapshot(height_, keys::progress(shard).bytes)));
    if (!records || !progress || records->sensors_size() != progress->sensors_size())
      return damaged_record(key);
    for (int i = 0; i < records->sensors_size(); ++i) {
      auto sensor = Sensor::decode(records->sensors(i), progress->sensors(i));
      if (!sensor) return damaged_record(key);
      sensor->number = shard * kShardSize + static_cast<uint32_t>(i);
      BBOX_TRY(take_sensor(*sensor));
    }
    return {};
  }

  Result<void> take_block(Height height, ByteView value) {
    const std::string place = fmt::format("block {}", height);
    const auto record = decode<pb::KeptBlock>(value).value_or(pb::KeptBlock());
    const Block block =
        BBOX_TRY(Block::parse(share(BBOX_TRY(store_.get(keys::kept_block(height))).value_or("")))
                     .within(place));
    if (block.hash.view() != record.hash()) return fail("{}: it is not the one listed", place);
    BBOX_TRY(configs_.check(block.header, block.hash, block.certificate));
    // One that is not authorised changes nothing.
    if (block.header.type == BlockType::config && configs_.add(block.bytes))
      batch_.put(keys::config(configs_.newest()), big_endian(height.value));
    index_transactions(block, batch_);
    if (peer_)
      put_outcome(block, decode<pb::BlockOutcome>(record.outcome()).value_or(pb::BlockOutcome()),
                  batch_);
    return {};
  }

  // Its milestones above the floor follow from its newest key, and are true whatever comes of this.
  Result<void> take_sensor(const Sensor& sensor) {
    if (sensor.newest.index == 0) return {};
    pb::GoneReadings gone;
    gone.set_highest(sensor.newest.index);
    // A late reading does not move `last_heard`.
    gone.set_latest_ms(unix_ms(std::max(sensor.last_heard, time_)));
    batch_.put(keys::gone_readings(sensor.number), gone.SerializeAsString());
    constexpr uint32_t kSpacing = History::kMilestoneSpacing;
    Batch milestones;
    Anchor cursor = sensor.newest;
    for (uint32_t index = cursor.index / kSpacing * kSpacing; index >= std::max(sensor.floor, 1U);
         index -= kSpacing) {
      cursor = cursor.at(index);
      milestones.put(keys::milestone(sensor.id(), index), cursor.key.copy());
    }
    return milestones.changes.empty() ? Result<void>() : store_.write(std::move(milestones));
  }

  Result<void> start_state() {
    pb::SnapshotSchedule schedule;
    schedule.set_open(height_.value);
    batch_.put(keys::snapshot_schedule(), schedule.SerializeAsString());
    batch_.put(keys::checkpoint(), big_endian(height_.value));
    batch_.put(keys::first_page(),
               big_endian(BBOX_TRY(store_.get_number(keys::last_page())).value_or(0) + 1));
    return store_.erase_all({Table::pages, ""}, batch_);
  }

  Store& store_;
  Chain& chain_;
  bool peer_;
  Height height_;
  Timestamp time_;
  ConfigHistory configs_;
  Batch batch_;
};

}  // namespace

Result<void> install_snapshot(Store& store, Chain& chain, msp::Role role,
                              const pb::HeldSnapshot& snapshot, Batch batch) {
  return Installer(store, chain, role, std::move(batch))
      .install(snapshot)
      .within(fmt::format("the snapshot at block {}", snapshot.claim().height()));
}

}  // namespace bbox::ledger
