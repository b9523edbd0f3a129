// Checks a node's whole record offline, trusting nothing but the genesis block.
#pragma once

#include <optional>

#include "ledger/audit/status_counter.h"
#include "ledger/store/block_reader.h"

namespace bbox::ledger {

struct AuditReport {
  // The snapshot that it started from, or 0. The counts of transactions, alarms and statuses are
  // of what came after that.
  Height snapshot;
  // The blocks below this were not read. From here to the snapshot, only their hashes were checked.
  Height first_held;
  Height height;
  Digest head;
  uint64_t transactions = 0;
  // On the ledger with a reason, and without effect. Not a fault of the ledger.
  uint64_t refused_transactions = 0;
  uint64_t sensors = 0;
  uint64_t readings = 0;
  uint64_t alarms = 0;
  StatusCounts statuses{};
  // In force at the head.
  uint32_t rules = 0;
  // Those that were committed under the first rules, which prove none.
  uint64_t readings_under_first_rules = 0;
};

struct AuditOptions {
  // A ledger cut off at the end is still a valid ledger; only a head known from elsewhere shows it.
  std::optional<Digest> expected_head;
  Progress progress;
  // Start from the latest endorsed snapshot, though earlier blocks are there.
  bool from_snapshot = false;
};

// Replays every block: links, Merkle roots, certificates, configuration changes, endorsements,
// enrolments and sensor chains. In a peer's store, the outcomes and the indexes that queries use
// must then equal what the replay built in `scratch`, an empty store. An error names the first bad
// block. Writes nothing to `store`. If its first blocks are gone, the replay starts from the
// earliest snapshot that it holds, which the blocks after that must endorse.
Result<AuditReport> audit(Store& store, Store& scratch, const Genesis& genesis,
                          const AuditOptions& options = {});
// The same for blocks with no indexes beside them.
Result<AuditReport> audit(BlockReader& blocks, Store& scratch, const Genesis& genesis,
                          const AuditOptions& options = {});

}  // namespace bbox::ledger
