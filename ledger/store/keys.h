// Every key in a data folder. Numbers are big-endian, so that keys sort by them.
#pragma once

#include "core/types.h"
#include "ledger/store/store.h"

namespace bbox::ledger::keys {

// Covers the keys below and the records in core/proto/store.proto.
constexpr uint32_t kStoreVersion = 1;

inline Key block(Height height) { return {Table::blocks, big_endian(height.value)}; }

// StoreLabel. This key and its version field stay as they are in every later format.
inline Key label() { return {Table::state, "L"}; }
// The height of the last block.
inline Key head() { return {Table::state, "H"}; }
// The height up to which an orderer's ledger came from an archive or was fetched, if any.
inline Key restored() { return {Table::state, "R"}; }
// The height of the block that carried this configuration.
inline Key config(uint64_t sequence) { return {Table::state, "c" + big_endian(sequence)}; }
// TransactionPlace.
inline Key transaction(const Digest& id) { return {Table::state, "t" + id.copy()}; }

// The rest of the state table is a peer's alone.

// BlockOutcome.
inline Key outcome(Height height) { return {Table::state, "o" + big_endian(height.value)}; }
// Empty. Marks a block whose outcome has alarms.
inline Key alarms() { return {Table::state, "a"}; }
inline Key alarms(Height height) { return {Table::state, "a" + big_endian(height.value)}; }
// The height up to which all that follows has been written.
inline Key checkpoint() { return {Table::state, "C"}; }
// The number of the last page that belongs to the checkpoint.
inline Key last_page() { return {Table::state, "S"}; }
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
// A chain key.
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
// LearntKeys.
inline Key learnt_keys() { return {Table::journal, "k"}; }
inline Key learnt_keys(uint64_t record) { return {Table::journal, "k" + big_endian(record)}; }

}  // namespace bbox::ledger::keys
