// Every key in a data folder. Numbers are big-endian, so that keys sort by them.
#pragma once

#include "core/types.h"
#include "ledger/store.h"

namespace bbox::ledger::keys {

// Covers the keys below and the records in core/proto/store.proto.
constexpr uint32_t kStoreVersion = 1;

inline Key block(Height height) { return {Table::blocks, big_endian(height.value)}; }

// StoreLabel. This key and its version field stay as they are in every later format.
inline Key label() { return {Table::state, "L"}; }
// The height of the last block.
inline Key head() { return {Table::state, "H"}; }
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
// The height up to which sensors, chunks and milestones have been written.
inline Key checkpoint() { return {Table::state, "C"}; }
// SensorRecord.
inline Key sensors() { return {Table::state, "s"}; }
inline Key sensor(const SensorId& id) { return {Table::state, "s" + id.copy()}; }
// Under this prefix followed by a bucket (4 bytes) and a checkpoint (8 bytes): the versions
// committed since the checkpoint before, each as its index within the bucket (1 byte), a size (2)
// and a Version.
inline Key chunks(const SensorId& id) { return {Table::state, "r" + id.copy()}; }
// A chain key.
inline Key milestone(const SensorId& id, uint32_t index) {
  return {Table::state, "k" + id.copy() + big_endian(index)};
}

// A consensus engine's record, under this prefix followed by the engine's own key.
inline Key consensus(ByteView key = "") { return {Table::journal, "e" + Bytes(key)}; }
// SpoolSegment.
inline Key spool() { return {Table::journal, "p"}; }
inline Key spool(uint64_t segment) { return {Table::journal, "p" + big_endian(segment)}; }

// SpoolSegment: the frames in the lane, which are not verified.
inline Key lane() { return {Table::journal, "l"}; }

}  // namespace bbox::ledger::keys
