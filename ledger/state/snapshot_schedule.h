// Where snapshots fall: at each block that brings the bytes of readings since the last one up to
// the configuration's `snapshot_bytes`.
//
// The newest snapshot is open. Blocks may still come back to readings from before it, and it gains
// the versions that they find there. The next snapshot closes it, by raising the floors over those.
#pragma once

#include "core/proto/store.pb.h"
#include "core/types.h"

namespace bbox::ledger {

class SnapshotSchedule {
 public:
  explicit SnapshotSchedule(pb::SnapshotSchedule record) : record_(std::move(record)) {}

  // Each is 0 if there is none.
  Height open() const { return {record_.open()}; }
  Height closed() const { return {record_.closed()}; }

  // True if a snapshot falls at this block.
  bool count(Height height, uint64_t bytes, uint64_t snapshot_bytes) {
    if (snapshot_bytes == 0) return false;
    record_.set_bytes(record_.bytes() + bytes);
    if (record_.bytes() < snapshot_bytes) return false;
    record_.set_bytes(0);
    record_.set_closed(record_.open());
    record_.set_open(height.value);
    return true;
  }

  Bytes encode() const { return record_.SerializeAsString(); }

 private:
  pb::SnapshotSchedule record_;
};

}  // namespace bbox::ledger
