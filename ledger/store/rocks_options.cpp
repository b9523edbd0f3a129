#include "ledger/store/rocks_options.h"

#include <array>
#include <cstdio>

#include <rocksdb/env.h>
#include <rocksdb/filter_policy.h>
#include <rocksdb/table.h>

#include "core/log.h"

namespace bbox::ledger {
namespace {

// In place of RocksDB's own log files, which start with 45 kB of its settings.
class RocksLog final : public rocksdb::Logger {
 public:
  explicit RocksLog(bool silent) : silent_(silent) {}

  using Logger::Logv;
  void Logv(rocksdb::InfoLogLevel level, const char* format, va_list values) override {
    if (silent_ || (level != rocksdb::ERROR_LEVEL && level != rocksdb::FATAL_LEVEL)) return;
    std::array<char, 512> line{};
    if (std::vsnprintf(line.data(), line.size(), format, values) > 0)
      log::warn("RocksDB: {}", line.data());
  }
  void LogHeader(const char* /*format*/, va_list /*values*/) override {}

 private:
  bool silent_;
};

}  // namespace

rocksdb::DBOptions database_options(StoreMode mode) {
  rocksdb::DBOptions options;
  // This stops at the first damage in the log, and inspect_folder() has seen what that loses.
  options.wal_recovery_mode = mode == StoreMode::salvage
                                  ? rocksdb::WALRecoveryMode::kSkipAnyCorruptedRecords
                                  : rocksdb::WALRecoveryMode::kPointInTimeRecovery;
  // The watermark has its hash.
  options.max_manifest_file_size = 4 << 20;
  options.max_total_wal_size = 64 << 20;
  options.allow_fallocate = false;
  options.max_open_files = 256;
  options.max_file_opening_threads = 1;
  options.info_log = std::make_shared<RocksLog>(mode != StoreMode::node);
  options.stats_dump_period_sec = 0;
  return options;
}

std::vector<rocksdb::ColumnFamilyDescriptor> column_families() {
  rocksdb::BlockBasedTableOptions table;
  table.filter_policy.reset(rocksdb::NewBloomFilterPolicy(10));
  table.block_cache = rocksdb::NewLRUCache(16 << 20);

  rocksdb::ColumnFamilyOptions state;
  state.write_buffer_size = 8 << 20;
  state.compression = rocksdb::kLZ4Compression;
  state.table_factory.reset(rocksdb::NewBlockBasedTableFactory(table));

  // Blocks and pages never change, so they go to blob files, which compaction does not rewrite.
  rocksdb::ColumnFamilyOptions blocks = state;
  blocks.enable_blob_files = true;
  blocks.min_blob_size = 0;
  rocksdb::ColumnFamilyOptions pages = blocks;
  pages.blob_cache = table.block_cache;

  // Most of the journal is erased before it is ever flushed. The rest is a backlog, which is no
  // time to rewrite it. A blob can also be salvaged with no manifest.
  rocksdb::ColumnFamilyOptions journal = state;
  journal.compression = rocksdb::kNoCompression;
  journal.write_buffer_size = 16 << 20;
  journal.enable_blob_files = true;
  journal.min_blob_size = 0;

  return {{"blocks", blocks},
          {rocksdb::kDefaultColumnFamilyName, state},
          {"journal", journal},
          {"sheets", pages}};  // the name that data folders have for it
}

}  // namespace bbox::ledger
