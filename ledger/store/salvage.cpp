#include "ledger/store/salvage.h"

#include <fstream>
#include <map>

#include <rocksdb/write_batch.h>

#include "core/log.h"
#include "ledger/store/bulk_values.h"
#include "ledger/store/keys.h"
#include "ledger/store/rocks_files.h"
#include "ledger/store/rocks_store.h"
#include "ledger/store/segment_archive.h"
#include "ledger/store/watermark.h"

namespace bbox::ledger {
namespace {

class SalvagedStore final : public Store, rocksdb::WriteBatch::Handler {
 public:
  explicit SalvagedStore(const Path& folder) : bulk_files_(folder) {}

  Result<void> read(const Path& folder) {
    const bool opens = read_journal_by_rocksdb(folder);
    if (!opens && !Watermark::load(folder)) {
      log::warn(
          "if software of version 1 was the last to write {}, spool records under 1 KiB may be "
          "missing; keep the old files",
          folder.string());
    }
    // Only RocksDB knows which of the journal's blobs have been erased.
    const bool journal_known = opens && inspect_folder(folder);
    blobs_ = BBOX_TRY(files_in(folder, ".blob"));
    for (size_t i = 0; i < blobs_.size(); ++i) {
      const Bytes file = BBOX_TRY(read_past_bad_sectors(blobs_[i].path));
      read_blobs(file, [&](uint32_t family, ByteView key, ByteView value) {
        const Extent extent{i, value.data() - file.data(), value.size()};
        if (family == kBlocksFamily) blocks_[Bytes(key)] = extent;
        if (family == kJournalFamily && !journal_known) journal_[Bytes(key)] = extent;
      });
    }
    for (const NumberedFile& log : BBOX_TRY(files_in(folder, ".log"))) {
      read_log(BBOX_TRY(read_past_bad_sectors(log.path)), [&](const LoggedBatch& batch) {
        rocksdb::WriteBatch(Bytes(batch.bytes)).Iterate(this).PermitUncheckedError();
      });
    }
    drop_broken_references(blocks_);
    drop_broken_references(journal_);
    return {};
  }

  // Segments that do not go back to the genesis block are of no use without their snapshot.
  void add_segments(const Path& folder) {
    auto segments = open_segment_archive(folder, true);
    if (!segments || (segments_.empty() && !(*segments)->read({}))) return;
    segments_.push_back(*std::move(segments));
  }

  Result<std::optional<Bytes>> get(const Key& key) const override {
    if (key.table == Table::state && key.bytes == keys::head().bytes) {
      Bytes head = blocks_.empty() ? keys::block({}).bytes : blocks_.rbegin()->first;
      for (const auto& segments : segments_)
        head = std::max(head, keys::block(segments->head()).bytes);
      return std::optional(head);
    }
    const Records& records = records_of(key.table);
    const auto found = records.find(key.bytes);
    if (found == records.end())
      return key.table == Table::blocks ? packed_block(key) : std::optional<Bytes>();
    const Bytes stored = BBOX_TRY(value_of(found->second));
    return std::optional(BBOX_TRY(value_of_stored(key.table, key.bytes, stored, bulk_files_)));
  }

  Result<void> scan(const Key& prefix, ByteView from, const Visitor& visit) const override {
    const Records& records = records_of(prefix.table);
    for (auto at = records.lower_bound(prefix.bytes + Bytes(from));
         at != records.end() && at->first.starts_with(prefix.bytes); ++at) {
      const Bytes value = BBOX_TRY(get({prefix.table, at->first})).value_or("");
      if (!BBOX_TRY(visit(at->first, value))) break;
    }
    return {};
  }

  Result<void> write(Batch /*batch*/) override { return sync(); }
  Result<void> sync() override { return fail("a salvaged data folder cannot be written"); }

 private:
  struct Extent {
    size_t blob;
    std::streamoff offset;
    size_t size;
  };
  using Value = std::variant<Bytes, Extent>;
  using Records = std::map<Bytes, Value>;

  bool read_journal_by_rocksdb(const Path& folder) {
    const auto store = open_store_despite_damage(folder);
    return store && (*store)->scan({Table::journal, ""}, "", [&](ByteView key, ByteView value) {
      journal_.emplace(key, Bytes(value));
      return Result<bool>(true);
    });
  }

  // Their files are damaged, or went when they were erased.
  void drop_broken_references(Records& records) const {
    std::erase_if(records, [&](const auto& record) {
      const Result<Bytes> stored = value_of(record.second);
      const auto ref = stored ? BulkRef::parse(*stored) : std::nullopt;
      const Result<Bytes> bytes = ref ? bulk_files_.read(*ref) : Bytes();
      return !bytes && bytes.error().code == Error::damaged;
    });
  }

  std::optional<Bytes> packed_block(const Key& key) const {
    for (const auto& segments : segments_) {
      if (const auto bytes = segments->read({read_big_endian<uint64_t>(key.bytes)})) return **bytes;
    }
    return std::nullopt;
  }

  const Records& records_of(Table table) const {
    if (table == Table::blocks) return blocks_;
    return table == Table::journal ? journal_ : none_;
  }

  Result<Bytes> value_of(const Value& value) const {
    if (const Bytes* bytes = std::get_if<Bytes>(&value)) return *bytes;
    const auto& [blob, offset, size] = std::get<Extent>(value);
    std::ifstream file(blobs_[blob].path, std::ios::binary);
    Bytes bytes(size, '\0');
    if (file.seekg(offset).read(bytes.data(), static_cast<std::streamsize>(size))) return bytes;
    return fail("cannot read {}", blobs_[blob].path.string());
  }

  rocksdb::Status PutCF(uint32_t family, const rocksdb::Slice& key,
                        const rocksdb::Slice& value) override {
    if (family == kBlocksFamily) blocks_[key.ToString()] = value.ToString();
    if (family == kJournalFamily) journal_[key.ToString()] = value.ToString();
    return rocksdb::Status::OK();
  }

  rocksdb::Status DeleteCF(uint32_t family, const rocksdb::Slice& key) override {
    if (family == kJournalFamily) journal_.erase(key.ToString());
    return rocksdb::Status::OK();
  }

  BulkFiles bulk_files_;
  std::vector<NumberedFile> blobs_;
  std::vector<std::unique_ptr<BlockReader>> segments_;
  Records blocks_;
  Records journal_;
  const Records none_;
};

}  // namespace

Result<std::unique_ptr<Store>> salvage(const Path& folder, const Path& archive) {
  auto store = std::make_unique<SalvagedStore>(folder);
  BBOX_TRY(store->read(folder));
  if (!archive.empty()) store->add_segments(archive);
  store->add_segments(folder / kSegmentsFolder);
  return std::unique_ptr<Store>(std::move(store));
}

}  // namespace bbox::ledger
