// How RocksDB is tuned for a data folder. Only the store includes this, as the header is heavy.
#pragma once

#include <vector>

#include <rocksdb/db.h>

namespace bbox::ledger {

enum class StoreMode : uint8_t { node, read_only, salvage, scratch };

rocksdb::DBOptions database_options(StoreMode mode);

// In the order of Table.
std::vector<rocksdb::ColumnFamilyDescriptor> column_families();

}  // namespace bbox::ledger
