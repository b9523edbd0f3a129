// Every key in a data folder. Numbers are big-endian, so that keys sort by them.
#pragma once

#include "core/types.h"
#include "ledger/store/store.h"

namespace bbox::ledger::keys {

// Covers the keys below and the records in core/proto/store.proto. A folder is of the first version
// until it has a segment or a large block under later rules, or has started from a snapshot, since
// until then older software can use it.
constexpr uint32_t kFirstStoreVersion = 1;
constexpr uint32_t kStoreVersion = 2;

inline Key block(Height height) { return {Table::blocks, big_endian(height.value)}; }

// StoreLabel. This key and its version field stay as they are in every later format.
inline Key label() { return {Table::state, "L"}; }
// The height of the last block.
inline Key head() { return {Table::state, "H"}; }
// ledger/store/start_flags.h explains these four. Each counts if it is there, whatever its value.
inline Key may_found() { return {Table::state, "R"}; }
inline Key lost_writes() { return {Table::state, "W"}; }
inline Key left_branch() { return {Table::state, "B"}; }
inline Key resumed() { return {Table::state, "U"}; }
// ShownBlock: the header of the highest block that this ledger is known to lack.
inline Key lacking() { return {Table::state, "M"}; }
// ShownBlock: a rival of one of this ledger's blocks, until the operator has chosen between them.
inline Key fork() { return {Table::state, "F"}; }
// ShownBlock: the block that the operator did not choose.
inline Key settled_fork(const Digest& hash) { return {Table::state, "f" + hash.copy()}; }
// The height up to which the operator has chosen this ledger over any rival.
inline Key affirmed() { return {Table::state, "A"}; }
// The height up to which a long pass of the scrubber has come.
inline Key scrubbed() { return {Table::state, "V"}; }
// The height of the block that carried this configuration.
inline Key config(uint64_t sequence) { return {Table::state, "c" + big_endian(sequence)}; }
// TransactionPlace.
inline Key transactions() { return {Table::state, "t"}; }
inline Key transaction(const Digest& id) { return {Table::state, "t" + id.copy()}; }

// The number of the bulk file that holds this key's value.
inline Key bulk_uses() { return {Table::state, "v"}; }
inline Key bulk_use(const Key& key) {
  return {Table::state, "v" + big_endian(static_cast<uint8_t>(key.table)) + key.bytes};
}

// SegmentEntry, by its last height.
inline Key segments() { return {Table::state, "z"}; }
inline Key segment(Height last) { return {Table::state, "z" + big_endian(last.value)}; }
// The path of the archive folder.
inline Key archive_folder() { return {Table::state, "Y"}; }
// The last block that is gone, without its transactions.
inline Key last_gone() { return {Table::state, "Z"}; }
// The height below which the records of blocks that are gone have been erased.
inline Key swept() { return {Table::state, "X"}; }
// A copy of a block that is never deleted.
inline Key kept_blocks() { return {Table::state, "K"}; }
inline Key kept_block(Height height) { return {Table::state, "K" + big_endian(height.value)}; }

// A snapshot's records. Within it the sensors have their usual keys, and the rest have these.
// KeptBlock.
inline Bytes kept_in_snapshot(Height height) { return "k" + big_endian(height.value); }
// Versions: those that were at this index at the snapshot, if a later block has come back to it.
inline Bytes revisited(uint32_t sensor) { return "w" + big_endian(sensor); }
inline Bytes revisited(uint32_t sensor, uint32_t index) {
  return revisited(sensor) + big_endian(index);
}
inline Key snapshots() { return {Table::state, "n"}; }
inline Key snapshot(Height height, ByteView record = "") {
  return {Table::state, "n" + big_endian(height.value).append(record)};
}
// HeldSnapshot.
inline Key held_snapshots() { return {Table::state, "N"}; }
inline Key held_snapshot(Height height) { return {Table::state, "N" + big_endian(height.value)}; }
// SnapshotProof.
inline Key proofs() { return {Table::state, "E"}; }
inline Key proof(Height height) { return {Table::state, "E" + big_endian(height.value)}; }
// The transaction with a peer's latest SnapshotClaim.
inline Key claims() { return {Table::state, "e"}; }
inline Key claim(NodeId peer) { return {Table::state, "e" + big_endian(peer.value)}; }

// The rest of the state table is a peer's alone.

// BlockOutcome.
inline Key outcomes() { return {Table::state, "o"}; }
inline Key outcome(Height height) { return {Table::state, "o" + big_endian(height.value)}; }
// Empty. Marks a block whose outcome has alarms.
inline Key alarms() { return {Table::state, "a"}; }
inline Key alarms(Height height) { return {Table::state, "a" + big_endian(height.value)}; }
// Empty. Marks a block with a valid transaction that has a grant of tag keys.
inline Key grants() { return {Table::state, "g"}; }
inline Key grants(Height height) { return {Table::state, "g" + big_endian(height.value)}; }
// KeyringHead.
inline Key keyring() { return {Table::state, "G"}; }
// For each sensor of the shard, an epoch (4 bytes) and its tag key, encrypted.
inline Key tag_keys() { return {Table::state, "y"}; }
inline Key tag_keys(uint32_t shard) { return {Table::state, "y" + big_endian(shard)}; }
// The height up to which all that follows has been written.
inline Key checkpoint() { return {Table::state, "C"}; }
// The number of the last page that belongs to the checkpoint.
inline Key last_page() { return {Table::state, "S"}; }
// The number of the first page that has not been packed.
inline Key first_page() { return {Table::state, "P"}; }
// SnapshotSchedule.
inline Key snapshot_schedule() { return {Table::state, "T"}; }
// ShardRecords.
inline Key sensors() { return {Table::state, "s"}; }
inline Key sensors(uint32_t shard) { return {Table::state, "s" + big_endian(shard)}; }
// ShardProgress.
inline Key progress(uint32_t shard) { return {Table::state, "p" + big_endian(shard)}; }
// For each sensor of the shard, its highest bucket (4 bytes) and the PageLink to that.
inline Key top_buckets() { return {Table::state, "h"}; }
inline Key top_buckets(uint32_t shard) { return {Table::state, "h" + big_endian(shard)}; }
// The PageLink to any other bucket.
inline Key buckets() { return {Table::state, "b"}; }
inline Key buckets(uint32_t sensor) { return {Table::state, "b" + big_endian(sensor)}; }
inline Key bucket(uint32_t sensor, uint32_t bucket) {
  return {Table::state, "b" + big_endian(sensor) + big_endian(bucket)};
}
// See ledger/store/index_page.h.
inline Key page(uint64_t number) { return {Table::pages, big_endian(number)}; }
// ledger/store/findings.h, for a sensor's bucket in the segment that ends at this height.
inline Key findings() { return {Table::state, "x"}; }
inline Key findings(uint32_t sensor) { return {Table::state, "x" + big_endian(sensor)}; }
inline Key findings(uint32_t sensor, uint32_t bucket, Height last) {
  return {Table::state, "x" + big_endian(sensor) + big_endian(bucket) + big_endian(last.value)};
}
// GoneReadings.
inline Key gone_readings(uint32_t sensor) { return {Table::state, "d" + big_endian(sensor)}; }
// A chain key.
inline Key milestones() { return {Table::state, "k"}; }
inline Key milestone(const SensorId& id, uint32_t index) {
  return {Table::state, "k" + id.copy() + big_endian(index)};
}

// A consensus engine's record, under this prefix followed by the engine's own key.
inline Key consensus(ByteView key = "") { return {Table::journal, "e" + Bytes(key)}; }
// SpoolSegment.
inline Key spool() { return {Table::journal, "p"}; }
inline Key spool(uint64_t segment) { return {Table::journal, "p" + big_endian(segment)}; }

// Each a SpoolSegment of frames that are not verified: those in the gap verifier, those that wait
// for a look-up, and the newest of each sensor that is not this group's.
inline Key gap_frames() { return {Table::journal, "l"}; }
inline Key lookup_frames() { return {Table::journal, "o"}; }
inline Key unenrolled_frames() { return {Table::journal, "u"}; }
// A SpoolSegment of frames that cannot be verified yet, and that must survive a restart.
inline Key held_frames() { return {Table::journal, "n"}; }
inline Key held_frames(uint64_t record) { return {Table::journal, "n" + big_endian(record)}; }
// BrokerSessions.
inline Key broker_sessions() { return {Table::journal, "m"}; }
// LearntKeys.
inline Key learnt_keys() { return {Table::journal, "k"}; }
inline Key learnt_keys(uint64_t record) { return {Table::journal, "k" + big_endian(record)}; }

// What a rebuilt folder has taken over from the old one. A block of an abandoned branch:
inline Key abandoned() { return {Table::journal, "a"}; }
inline Key abandoned(uint64_t number) { return {Table::journal, "a" + big_endian(number)}; }
// A SpoolSegment, and the LearntKeys, of sensors that the shorter ledger may not have yet.
inline Key parked_frames() { return {Table::journal, "w"}; }
inline Key parked_frames(uint64_t number) { return {Table::journal, "w" + big_endian(number)}; }
inline Key parked_keys() { return {Table::journal, "K"}; }

}  // namespace bbox::ledger::keys
