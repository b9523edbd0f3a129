// Files that hold large values end to end, each written once. Only a reference tells where one
// lies.
#pragma once

#include <array>
#include <mutex>

#include "core/file.h"

namespace bbox::ledger {

// What RocksDB holds in place of a value: a mark (8 bytes), the file's number (8), the offset (8),
// the size (4) and the CRC-32C (4) of what lies there, and then any bytes that follow those.
struct BulkRef {
  uint64_t file = 0;
  uint64_t offset = 0;
  uint32_t size = 0;
  uint32_t checksum = 0;
  Bytes tail;

  // Nothing for any other value, none of which starts with that mark.
  static std::optional<BulkRef> parse(ByteView value);
  Bytes encode() const;
};

// One thread appends. Any may read, sync or remove.
class BulkFiles {
 public:
  static constexpr std::string_view kExtension = ".bulk";
  static constexpr uint32_t kLargestValue = 64 << 20;
  // Values that are erased at about the same time share a file.
  enum Stream : uint8_t { kJournal, kLedger };

  // A file that is not in `folder` is looked for in `fallback`.
  explicit BulkFiles(Path folder, Path fallback = {})
      : folder_(std::move(folder)), fallback_(std::move(fallback)) {}

  // The numbers of those in the folder. Must come before append().
  Result<std::vector<uint64_t>> list();
  // New files get higher numbers than this one, though it may be missing.
  void number_above(uint64_t file) { last_number_ = std::max(last_number_, file); }

  Result<BulkRef> append(Stream stream, ByteView bytes);
  // The file that the stream is being written to, and its size. Both are 0 if there is none.
  std::pair<uint64_t, uint64_t> current(Stream stream) const;
  // The stream's next value starts a new file.
  void finish(Stream stream) { open_[stream] = {}; }

  // With its tail. A fault in the file is Error::damaged.
  Result<Bytes> read(const BulkRef& ref) const;

  // All that has been appended. After a failure, it fails for good.
  Result<void> sync();
  // The same for a file that an earlier run wrote.
  Result<void> sync_earlier(uint64_t file);
  void remove(uint64_t file) const;
  Result<void> keep_as_torn(uint64_t file) const;

 private:
  struct OpenFile {
    uint64_t number = 0;
    uint64_t size = 0;
    std::shared_ptr<const Descriptor> descriptor;
  };

  Path path_of(uint64_t file) const;
  // Gives how many files are.
  size_t note_unsynced(const OpenFile& file, bool is_new);

  const Path folder_;
  const Path fallback_;
  std::array<OpenFile, 2> open_;
  uint64_t last_number_ = 0;

  std::mutex mutex_;
  std::vector<OpenFile> unsynced_;
  bool has_new_names_ = false;

  // Held for the whole of a sync, so that a second one does not return ahead of the first.
  std::mutex sync_mutex_;
  Result<void> synced_;
};

}  // namespace bbox::ledger
