#include "ledger/store/rocks_store.h"

#include <atomic>
#include <variant>

#include <rocksdb/db.h>
#include <rocksdb/transaction_log.h>

#include "core/log.h"
#include "core/strings.h"
#include "ledger/store/bulk_guard.h"
#include "ledger/store/bulk_values.h"
#include "ledger/store/folder_lock.h"
#include "ledger/store/folder_snapshot.h"
#include "ledger/store/folder_swap.h"
#include "ledger/store/keys.h"
#include "ledger/store/log_syncer.h"
#include "ledger/store/rocks_files.h"
#include "ledger/store/rocks_options.h"
#include "ledger/store/start_flags.h"
#include "ledger/store/store_version.h"
#include "ledger/store/stored_value.h"
#include "ledger/store/watermark_keeper.h"

namespace bbox::ledger {
namespace {

Error folder_error(std::string_view verb, const Path& folder, const Error& cause) {
  return cause.within(fmt::format("cannot {} the data folder {}", verb, folder.string()));
}

// RocksDB is about to delete them.
Result<void> keep_torn_ends(const Inspection& inspection) {
  for (const auto& [log, sound] : inspection.torn_logs) {
    const Bytes bytes = BBOX_TRY(read_past_bad_sectors(log));
    const Path kept = log.string() + ".torn";
    log::warn("the last {} of {} cannot be read, as after a power cut; they are kept in {}",
              count_of(bytes.size() - sound, "byte"), log.string(), kept.filename().string());
    BBOX_TRY(replace_file(kept, ByteView(bytes).substr(sound)));
    std::error_code error;
    std::filesystem::resize_file(log, sound, error);
    if (error) return fail("cannot write {}: {}", log.string(), error.message());
  }
  return {};
}

class RocksStore final : public Store {
 public:
  // What it needs for as long as it is open.
  using Tenure = std::variant<Descriptor, FolderSnapshot, TemporaryPath>;

  // `folder` is the one that errors name, and its files are in `place`.
  RocksStore(Path folder, const Path& place, StoreMode mode, Tenure tenure)
      : folder_(std::move(folder)),
        place_(place),
        mode_(mode),
        tenure_(std::move(tenure)),
        bulk_files_(place, place == folder_ ? Path() : folder_) {}
  RocksStore(const RocksStore&) = delete;
  RocksStore& operator=(const RocksStore&) = delete;

  ~RocksStore() override {
    syncer_.reset();
    // Leaves a closed folder with checksummed tables and no log to replay. On failure the log
    // stays.
    if (db_ && keeper_ && sync() && db_->Flush({}, tables_).ok()) keeper_->files_changed(*db_);
    for (auto* table : tables_) db_->DestroyColumnFamilyHandle(table).PermitUncheckedError();
  }

  Result<void> open() {
    const Path& place = place_;
    const auto inspection = mode_ == StoreMode::salvage ? Inspection() : inspect_folder(place);
    if (!inspection) return folder_error("open", folder_, inspection.error());
    auto options = database_options(mode_);
    options.create_if_missing = options.create_missing_column_families = inspection->empty;
    const auto keeper = std::make_shared<WatermarkKeeper>(place);
    const bool unmarked = !inspection->empty && !inspection->marked;
    if (mode_ == StoreMode::node) {
      if (unmarked) BBOX_TRY(try_unmarked(place));
      BBOX_TRY(keep_torn_ends(*inspection));
      options.listeners = {keeper, std::make_shared<SyncBeforeFlush>(bulk_files_)};
      // A first start may have been interrupted before it had made them all.
      options.create_missing_column_families = !Watermark::load(place);
    }
    // With no mark, a file that was removed cannot be told from one that was lost.
    if (inspection->synced > 0)
      BBOX_TRY(in_folder("open", limit_replay(inspection->synced, options)));
    rocksdb::DB* db = nullptr;
    const rocksdb::Status status =
        mode_ == StoreMode::read_only || mode_ == StoreMode::salvage
            ? rocksdb::DB::OpenForReadOnly(options, place, column_families(), &tables_, &db)
            : rocksdb::DB::Open(options, place, column_families(), &tables_, &db);
    db_.reset(db);
    BBOX_TRY(check("open", status));
    if (auto* snapshot = std::get_if<FolderSnapshot>(&tenure_))
      BBOX_TRY(snapshot->pin_bulk_files(folder_));
    cut_short_ = db_->GetLatestSequenceNumber() < inspection->synced;
    segments_ =
        files_of(place / kSegmentsFolder, place == folder_ ? Path() : folder_ / kSegmentsFolder);
    if (const auto archive = get(keys::archive_folder()); archive && !archive->value_or("").empty())
      archive_ = files_of(archive->value_or(""));
    if (mode_ == StoreMode::read_only && unmarked) return check_unlisted_blobs(place);
    if (mode_ != StoreMode::node) return {};
    Batch lost;
    BBOX_TRY(bulk_.recover(*this, /*keep_unused=*/replay_.has_value(), lost));
    if (cut_short_) BBOX_TRY(note_lost_writes(std::move(lost)));
    BBOX_TRY(keeper->start(*db_));
    keeper_ = keeper;
    on_durable(db_->GetLatestSequenceNumber());
    return {};
  }

  Result<void> use_archive(const Path& folder) {
    const Path whole = std::filesystem::absolute(folder).lexically_normal();
    archive_ = files_of(whole);
    Batch batch;
    batch.put(keys::archive_folder(), whole.string());
    return write(std::move(batch));
  }

  bool is_cut_short() const override { return cut_short_; }

  FileStore* files(Shelf shelf) const override {
    return (shelf == Shelf::data ? segments_ : archive_).get();
  }

  Result<DiskUsage> usage() const override {
    std::error_code error;
    DiskUsage usage{.free_bytes = std::filesystem::space(folder_, error).available};
    for (const Path& folder : {folder_, folder_ / kSegmentsFolder}) {
      if (!path_exists(folder)) continue;
      for (const Path& file : BBOX_TRY(list_files(folder))) {
        const uintmax_t size = std::filesystem::file_size(file, error);
        usage.bytes += error ? 0 : size;
        usage.blob_files += file.extension() == ".blob" ? 1 : 0;
      }
    }
    return usage;
  }

  // A log goes once every table has been flushed, and a blob file once compaction has dropped all
  // the keys that point into it.
  Result<void> reclaim(bool in_state, const std::stop_token& stop) override {
    std::atomic<bool> stopped = false;
    const std::stop_callback on_stop(stop, [&] { stopped = true; });
    const uint64_t sequence = db_->GetLatestSequenceNumber();
    BBOX_TRY(in_folder("compact", bulk_files_.sync()));
    BBOX_TRY(check("compact", db_->Flush({}, tables_)));
    on_durable(sequence);
    rocksdb::CompactRangeOptions options;
    options.exclusive_manual_compaction = false;
    options.bottommost_level_compaction = rocksdb::BottommostLevelCompaction::kForceOptimized;
    options.canceled = &stopped;
    for (const Table table : {Table::blocks, Table::pages, Table::journal, Table::state}) {
      if (table == Table::state && !in_state) continue;
      BBOX_TRY(check("compact", db_->CompactRange(options, handle({table, ""}), nullptr, nullptr)));
    }
    return {};
  }

  Result<std::optional<Bytes>> get(const Key& key) const override {
    rocksdb::PinnableSlice value;
    const rocksdb::Status status = db_->Get({}, handle(key), key.bytes, &value);
    if (status.IsNotFound()) return std::optional<Bytes>();
    BBOX_TRY(check("read", status));
    return std::optional(
        BBOX_TRY(value_of_stored(key.table, key.bytes, value.ToStringView(), bulk_files_)));
  }

  Result<void> scan(const Key& prefix, ByteView from, const Visitor& visit) const override {
    const std::unique_ptr<rocksdb::Iterator> cursor(db_->NewIterator({}, handle(prefix)));
    Bytes expanded;
    for (cursor->Seek(prefix.bytes + Bytes(from));
         cursor->Valid() && cursor->key().starts_with(prefix.bytes); cursor->Next()) {
      const ByteView key = cursor->key().ToStringView();
      ByteView value = cursor->value().ToStringView();
      if (prefix.table != Table::state)
        value = expanded = BBOX_TRY(value_of_stored(prefix.table, key, value, bulk_files_));
      if (!BBOX_TRY(visit(key, value))) break;
    }
    return check("read", cursor->status());
  }

  Result<void> write(Batch batch) override {
    if (writable_) writable_ = try_to_write(std::move(batch));
    return writable_;
  }

  Result<void> sync() override {
    if (!writable_ || mode_ == StoreMode::scratch) return writable_;
    const uint64_t sequence = db_->GetLatestSequenceNumber();
    writable_ = in_folder("sync", bulk_files_.sync());
    if (writable_) writable_ = check("sync", db_->SyncWAL());
    if (writable_) on_durable(sequence);
    return writable_;
  }

  Result<void> start_sync() override {
    if (!keeper_ || !writable_) return sync();
    if (!syncer_) {
      syncer_ = std::make_unique<LogSyncer>(
          folder_, LogSyncer::Steps{[this]() -> Result<uint64_t> {
                                      BBOX_TRY(bulk_files_.sync());
                                      return newest_log();
                                    },
                                    [this](uint64_t sequence) { on_durable(sequence); }});
    }
    return writable_ = in_folder("sync", syncer_->request(db_->GetLatestSequenceNumber()));
  }

 private:
  Result<void> limit_replay(uint64_t synced, rocksdb::DBOptions& options) {
    const auto broken =
        BBOX_TRY(find_broken_write(place_, synced, bulk_files_, mode_ == StoreMode::node));
    if (!broken) return {};
    options.wal_filter = &replay_.emplace(broken->sequence);
    if (mode_ != StoreMode::node) return {};
    const Path kept = broken->log.string() + ".whole.torn";
    log::warn(
        "the last writes in {} are not whole, as after a power cut: {}; they are kept in {} and in "
        "any *.bulk.torn",
        broken->log.string(), broken->cause.message, kept.filename().string());
    return replace_file(kept, BBOX_TRY(read_past_bad_sectors(broken->log)));
  }

  Result<void> try_to_write(Batch batch) {
    constexpr size_t kOverhead = 64;
    size_t size = kOverhead;
    for (const auto& [key, value] : batch.changes)
      size +=
          key.bytes.size() + (value && value->size() < kLargeValue ? value->size() : 0) + kOverhead;
    rocksdb::WriteBatch native(size);
    Batch uses;
    for (Batch::Change& change : batch.changes) {
      const auto ref =
          mode_ == StoreMode::node ? bulk_.divert(change, uses) : std::optional<Bytes>();
      if (!ref) return in_folder("write to", ref.error());
      const std::optional<Bytes>& diverted = *ref;
      BBOX_TRY(check("write to", diverted
                                     ? native.Put(handle(change.key), change.key.bytes, *diverted)
                                     : add(change, native)));
    }
    for (const Batch::Change& use : uses.changes) BBOX_TRY(check("write to", add(use, native)));
    // A checkpoint is large, and RocksDB is about to make yet another copy.
    batch = {};
    rocksdb::WriteOptions options;
    options.disableWAL = mode_ == StoreMode::scratch;
    BBOX_TRY(check("write to", db_->Write(options, &native)));
    bulk_.written(db_->GetLatestSequenceNumber());
    return {};
  }

  rocksdb::Status add(const Batch::Change& change, rocksdb::WriteBatch& native) {
    const auto& [key, value] = change;
    if (!value) return native.Delete(handle(key), key.bytes);
    return native.Put(handle(key), key.bytes,
                      is_compressed(key.table) ? compress(*value, compressed_) : *value);
  }

  // On any thread.
  void on_durable(uint64_t sequence) {
    if (!keeper_) return;
    keeper_->synced(sequence);
    if (bulk_.has_unused(sequence) && keeper_->make_durable()) bulk_.remove_unused(sequence);
  }

  Result<uint64_t> newest_log() const {
    std::unique_ptr<rocksdb::LogFile> log;
    // Twice, since that log may be replaced and deleted while RocksDB looks at it.
    if (!db_->GetCurrentWalFile(&log).ok()) BBOX_TRY(check("sync", db_->GetCurrentWalFile(&log)));
    return log->LogNumber();
  }

  // Read only, since opening it for writing would delete the files that its manifest has lost.
  Result<void> try_unmarked(const Path& place) const {
    // A first start may have been interrupted before it had made all its tables.
    if (BBOX_TRY(files_in(place, ".blob")).empty()) return {};
    return RocksStore(folder_, place, StoreMode::read_only, Descriptor()).open();
  }

  // A flush that a crash interrupted leaves such a file too, but its records are still in the log.
  Result<void> check_unlisted_blobs(const Path& place) const {
    std::vector<std::string> listed;
    uint64_t manifest_size = 0;
    BBOX_TRY(check("open", db_->GetLiveFiles(listed, &manifest_size, false)));
    for (const NumberedFile& blob : BBOX_TRY(files_in(place, ".blob"))) {
      if (std::ranges::count(listed, "/" + blob.path.filename().string()) != 0) continue;
      std::optional<Key> last;
      read_blobs(BBOX_TRY(read_past_bad_sectors(blob.path)),
                 [&](uint32_t family, ByteView key, ByteView /*value*/) {
                   if (family == kBlocksFamily) last = {Table::blocks, Bytes(key)};
                 });
      if (!last || BBOX_TRY(get(*last))) continue;
      return folder_error("open", folder_,
                          fail(Error::damaged, "its manifest has been cut short, and has lost {}",
                               blob.path.filename().string()));
    }
    return {};
  }

  // The writes that are lost may have erased values, and with them their files.
  Result<void> note_lost_writes(Batch batch) {
    log::warn(
        "the data folder {} has lost the end of its log, which had been synced; the node goes on "
        "from before that, and fetches the blocks again; check the disk",
        folder_.string());
    StartFlags{.may_found = true, .lost_writes = true}.raise(batch);
    BBOX_TRY(write(std::move(batch)));
    return sync();
  }

  rocksdb::ColumnFamilyHandle* handle(const Key& key) const {
    return tables_.at(static_cast<size_t>(key.table));
  }

  Result<void> check(std::string_view verb, const rocksdb::Status& status) const {
    if (status.ok()) return {};
    const bool damaged = status.IsCorruption() || status.IsPathNotFound() ||
                         status.ToString().ends_with(system_message(EIO)) ||
                         (verb == "open" && status.IsInvalidArgument());
    return in_folder(verb, Error{damaged ? Error::damaged : Error::failed, status.ToString()});
  }

  Result<void> in_folder(std::string_view verb, const Result<void>& result) const {
    if (result) return {};
    Error error = folder_error(verb, folder_, result.error());
    if (error.message.ends_with(system_message(ENOSPC)))
      error.message +=
          "; free some space and start the node again: nothing that it acknowledged is lost";
    return error;
  }

  Path folder_;
  Path place_;
  StoreMode mode_;
  Tenure tenure_;
  BulkFiles bulk_files_;
  BulkValues bulk_{bulk_files_};
  std::optional<ReplayUntil> replay_;
  std::shared_ptr<WatermarkKeeper> keeper_;
  std::unique_ptr<rocksdb::DB> db_;
  std::vector<rocksdb::ColumnFamilyHandle*> tables_;
  std::unique_ptr<FileStore> segments_;
  std::unique_ptr<FileStore> archive_;
  std::unique_ptr<LogSyncer> syncer_;
  bool cut_short_ = false;
  // RocksDB must not be asked to sync a log after an error in it.
  Result<void> writable_;
  Bytes compressed_;  // kept for its memory
};

Result<std::unique_ptr<Store>> open(const Path& folder, const Path& place, StoreMode mode,
                                    RocksStore::Tenure tenure, const Path& archive = {}) {
  auto store = std::make_unique<RocksStore>(folder, place, mode, std::move(tenure));
  BBOX_TRY(store->open());
  if (!archive.empty()) BBOX_TRY(store->use_archive(archive));
  return std::unique_ptr<Store>(std::move(store));
}

Result<std::unique_ptr<Store>> open_snapshot(const Path& folder, StoreMode mode) {
  if (!path_exists(folder / "CURRENT") && !path_exists(folder / Watermark::kFile))
    return fail(Error::not_found, "{} is not a node's data folder", folder.string());
  auto snapshot = FolderSnapshot::take(folder);
  if (!snapshot) return folder_error("open", folder, snapshot.error());
  const Path place = snapshot->path();
  return open(folder, place, mode, *std::move(snapshot));
}

}  // namespace

Result<std::unique_ptr<Store>> open_store(const Path& folder, const Path& archive) {
  BBOX_TRY(create_folder(folder));
  Descriptor lock = BBOX_TRY(lock_folder(folder));
  BBOX_TRY(finish_swap(folder));
  return open(folder, folder, StoreMode::node, std::move(lock), archive);
}

Result<std::unique_ptr<Store>> open_store_read_only(const Path& folder) {
  return open_snapshot(folder, StoreMode::read_only);
}

Result<std::unique_ptr<Store>> open_store_despite_damage(const Path& folder) {
  return open_snapshot(folder, StoreMode::salvage);
}

Result<std::unique_ptr<Store>> open_scratch_store() {
  TemporaryPath folder = BBOX_TRY(make_temporary_folder("bbox-scratch"));
  const Path place = folder.path();
  return open(place, place, StoreMode::scratch, std::move(folder));
}

}  // namespace bbox::ledger
