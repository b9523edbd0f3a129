// A fingerprint of each sensor's part of a stored index, taken in one pass and in memory that does
// not grow with the ledger. Two indexes with the same readings have the same fingerprints, however
// those fell into pages.
#pragma once

#include <vector>

#include "ledger/state/registry.h"

namespace bbox::ledger {

// As of the store's last checkpoint, by sensor's number. `salt` must be unknown to whoever wrote
// the store. A link that does not lead to just what it should also changes its sensor's
// fingerprint. Only the records of blocks from `first` on count.
Result<std::vector<uint64_t>> digest_index(const Store& store, size_t sensors, ByteView salt,
                                           Height first = {});
// The same for the readings in its segments. The two add up.
Result<std::vector<uint64_t>> digest_segments(const Store& store, const Registry& registry,
                                              ByteView salt, Height first);

}  // namespace bbox::ledger
