#include "ledger/store/rocks_store.h"

#include <cerrno>
#include <cstdlib>

#include <lz4.h>
#include <rocksdb/db.h>
#include <rocksdb/filter_policy.h>
#include <rocksdb/table.h>

#include "ledger/store/folder_lock.h"

namespace bbox::ledger {
namespace {

enum class Mode : uint8_t { node, read_only, scratch };

rocksdb::DBOptions database_options(Mode mode) {
  rocksdb::DBOptions options;
  options.create_if_missing = mode != Mode::read_only;
  options.create_missing_column_families = mode != Mode::read_only;
  // A torn last write is a crash. The default would also skip, in silence, all that follows damage
  // in the middle of the log, and with it a vote or a reading that was acknowledged.
  options.wal_recovery_mode = rocksdb::WALRecoveryMode::kTolerateCorruptedTailRecords;
  options.max_total_wal_size = 64 << 20;
  options.allow_fallocate = false;
  // A reader opens every file at once, before the running node can compact one away.
  options.max_open_files = mode == Mode::read_only ? -1 : 256;
  options.max_file_opening_threads = 1;
  options.info_log_level = rocksdb::WARN_LEVEL;
  options.keep_log_file_num = 2;
  options.max_log_file_size = 1 << 20;
  options.stats_dump_period_sec = 0;
  return options;
}

// In the order of Table.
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
  // time to rewrite it.
  rocksdb::ColumnFamilyOptions journal = state;
  journal.compression = rocksdb::kNoCompression;
  journal.write_buffer_size = 16 << 20;
  journal.enable_blob_files = true;
  journal.min_blob_size = 1 << 10;

  return {{"blocks", blocks},
          {rocksdb::kDefaultColumnFamilyName, state},
          {"journal", journal},
          {"sheets", pages}};  // the name that data folders have for it
}

// These are compressed here and not by RocksDB, so that its log and its memory hold less too. A
// value is its size (4 bytes), then an LZ4 block.
bool is_compressed(Table table) { return table == Table::blocks || table == Table::pages; }

ByteView compress(ByteView value, Bytes& buffer) {
  constexpr int kAcceleration = 4;
  const auto size = static_cast<int>(value.size());
  const int bound = LZ4_compressBound(size);
  buffer.resize(std::max(buffer.size(), sizeof(uint32_t) + static_cast<size_t>(bound)));
  buffer.replace(0, sizeof(uint32_t), big_endian(static_cast<uint32_t>(size)));
  const int written = LZ4_compress_fast(value.data(), &buffer[sizeof(uint32_t)],
                                        static_cast<int>(value.size()), bound, kAcceleration);
  BBOX_CHECK(written > 0);
  return ByteView(buffer).substr(0, sizeof(uint32_t) + static_cast<size_t>(written));
}

Result<Bytes> expand(ByteView key, ByteView stored) {
  constexpr uint32_t kLargest = 64 << 20;
  if (stored.size() > sizeof kLargest && read_big_endian<uint32_t>(stored) <= kLargest) {
    Bytes value(read_big_endian<uint32_t>(stored), '\0');
    stored.remove_prefix(sizeof kLargest);
    const int size =
        LZ4_decompress_safe(stored.data(), value.data(), static_cast<int>(stored.size()),
                            static_cast<int>(value.size()));
    if (std::cmp_equal(size, value.size())) return value;
  }
  return fail("the stored record {} is damaged", to_hex(key));
}

class RocksStore final : public Store {
 public:
  RocksStore(Path folder, Mode mode, Descriptor lock)
      : folder_(std::move(folder)), mode_(mode), lock_(std::move(lock)) {}
  RocksStore(const RocksStore&) = delete;
  RocksStore& operator=(const RocksStore&) = delete;

  ~RocksStore() override {
    // Leaves a closed folder with checksummed tables and no log to replay. On failure the log
    // stays.
    if (db_ && mode_ == Mode::node) db_->Flush({}, tables_).PermitUncheckedError();
    for (auto* table : tables_) db_->DestroyColumnFamilyHandle(table).PermitUncheckedError();
    db_.reset();
    std::error_code ignored;
    if (mode_ == Mode::scratch) std::filesystem::remove_all(folder_, ignored);
  }

  Result<void> open() {
    rocksdb::DB* db = nullptr;
    const auto options = database_options(mode_);
    const rocksdb::Status status =
        mode_ == Mode::read_only
            ? rocksdb::DB::OpenForReadOnly(options, folder_, column_families(), &tables_, &db)
            : rocksdb::DB::Open(options, folder_, column_families(), &tables_, &db);
    db_.reset(db);
    return check("open", status);
  }

  Result<std::optional<Bytes>> get(const Key& key) const override {
    rocksdb::PinnableSlice value;
    const rocksdb::Status status = db_->Get({}, handle(key), key.bytes, &value);
    if (status.IsNotFound()) return std::optional<Bytes>();
    BBOX_TRY(check("read", status));
    return std::optional(is_compressed(key.table)
                             ? BBOX_TRY(expand(key.bytes, value.ToStringView()))
                             : value.ToString());
  }

  Result<void> scan(const Key& prefix, ByteView from, const Visitor& visit) const override {
    const std::unique_ptr<rocksdb::Iterator> cursor(db_->NewIterator({}, handle(prefix)));
    Bytes expanded;
    for (cursor->Seek(prefix.bytes + Bytes(from));
         cursor->Valid() && cursor->key().starts_with(prefix.bytes); cursor->Next()) {
      const ByteView key = cursor->key().ToStringView();
      ByteView value = cursor->value().ToStringView();
      if (is_compressed(prefix.table)) value = expanded = BBOX_TRY(expand(key, value));
      if (!BBOX_TRY(visit(key, value))) break;
    }
    return check("read", cursor->status());
  }

  Result<void> write(Batch batch) override {
    constexpr size_t kOverhead = 16;
    size_t size = kOverhead;
    for (const auto& [key, value] : batch.changes)
      size += key.bytes.size() + (value ? value->size() : 0) + kOverhead;
    rocksdb::WriteBatch native(size);
    for (const auto& [key, value] : batch.changes) {
      if (!value) {
        BBOX_TRY(check("write to", native.Delete(handle(key), key.bytes)));
        continue;
      }
      const ByteView stored = is_compressed(key.table) ? compress(*value, compressed_) : *value;
      BBOX_TRY(check("write to", native.Put(handle(key), key.bytes, stored)));
    }
    // A checkpoint is large, and RocksDB is about to make yet another copy.
    batch = {};
    rocksdb::WriteOptions options;
    options.disableWAL = mode_ == Mode::scratch;
    return check("write to", db_->Write(options, &native));
  }

  Result<void> sync() override { return check("sync", db_->SyncWAL()); }

 private:
  rocksdb::ColumnFamilyHandle* handle(const Key& key) const {
    return tables_.at(static_cast<size_t>(key.table));
  }

  Result<void> check(std::string_view verb, const rocksdb::Status& status) const {
    if (status.ok()) return {};
    std::string_view advice;
    if (status.IsNoSpace())
      advice = "; free some space and start the node again: nothing that it acknowledged is lost";
    if (status.IsCorruption() && mode_ == Mode::node) {
      advice =
          "; it is damaged: move it aside and start the node again, and it fetches the ledger from "
          "the others";
    }
    return fail("cannot {} the data folder {}: {}{}", verb, folder_.string(), status.ToString(),
                advice);
  }

  Path folder_;
  Mode mode_;
  Descriptor lock_;
  std::unique_ptr<rocksdb::DB> db_;
  std::vector<rocksdb::ColumnFamilyHandle*> tables_;
  Bytes compressed_;  // kept for its memory
};

Result<std::unique_ptr<Store>> open(const Path& folder, Mode mode, Descriptor lock = Descriptor()) {
  auto store = std::make_unique<RocksStore>(folder, mode, std::move(lock));
  BBOX_TRY(store->open());
  return std::unique_ptr<Store>(std::move(store));
}

}  // namespace

Result<std::unique_ptr<Store>> open_store(const Path& folder) {
  BBOX_TRY(create_folder(folder));
  Descriptor lock = BBOX_TRY(lock_folder(folder));
  return open(folder, Mode::node, std::move(lock));
}

Result<std::unique_ptr<Store>> open_store_read_only(const Path& folder) {
  if (!path_exists(folder / "CURRENT")) {
    return fail(Error::not_found, "{} is not a node's data folder", folder.string());
  }
  // A running node may replace a file between our listing it and opening it.
  auto store = open(folder, Mode::read_only);
  for (int retries = 5; !store && retries > 0; --retries) store = open(folder, Mode::read_only);
  return store;
}

Result<std::unique_ptr<Store>> open_scratch_store() {
  std::error_code error;
  std::string folder = std::filesystem::temp_directory_path(error) / "bbox-scratch-XXXXXX";
  if (error || ::mkdtemp(folder.data()) == nullptr) {
    return fail("cannot create a temporary folder: {}; set TMPDIR",
                system_message(error ? error.value() : errno));
  }
  return open(folder, Mode::scratch);
}

}  // namespace bbox::ledger
