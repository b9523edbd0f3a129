// Blocks and pages are compressed here and not by RocksDB, so that its log and its memory hold less
// too. Such a value is its size (4 bytes), then an LZ4 block.
#pragma once

#include "ledger/store/store.h"

namespace bbox::ledger {

inline bool is_compressed(Table table) { return table == Table::blocks || table == Table::pages; }

// The result points into `buffer`.
ByteView compress(ByteView value, Bytes& buffer);
Result<Bytes> expand(ByteView key, ByteView stored);

}  // namespace bbox::ledger
