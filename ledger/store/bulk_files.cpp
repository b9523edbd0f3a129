#include "ledger/store/bulk_files.h"

#include <fcntl.h>
#include <unistd.h>

#include "ledger/store/rocks_crc.h"
#include "ledger/store/rocks_files.h"

namespace bbox::ledger {
namespace {

// No message of Protocol Buffers starts with this byte, and no size of a compressed value.
constexpr ByteView kBulkMark = "\377bulkref";
constexpr size_t kBulkRefSize = 32;
// A node that never syncs still holds only so many files open.
constexpr size_t kMostUnsyncedFiles = 16;

}  // namespace

std::optional<BulkRef> BulkRef::parse(ByteView value) {
  if (value.size() < kBulkRefSize || !value.starts_with(kBulkMark)) return std::nullopt;
  return BulkRef{read_big_endian<uint64_t>(value.substr(8)),
                 read_big_endian<uint64_t>(value.substr(16)),
                 read_big_endian<uint32_t>(value.substr(24)),
                 read_big_endian<uint32_t>(value.substr(28)), Bytes(value.substr(kBulkRefSize))};
}

Bytes BulkRef::encode() const {
  return Bytes(kBulkMark) + big_endian(file) + big_endian(offset) + big_endian(size) +
         big_endian(checksum) + tail;
}

Path BulkFiles::path_of(uint64_t file) const {
  return folder_ / fmt::format("{:06}{}", file, kExtension);
}

Result<std::vector<uint64_t>> BulkFiles::list() {
  std::vector<uint64_t> numbers;
  for (const NumberedFile& file : BBOX_TRY(files_in(folder_, kExtension)))
    numbers.push_back(last_number_ = file.number);
  return numbers;
}

std::pair<uint64_t, uint64_t> BulkFiles::current(Stream stream) const {
  return {open_[stream].number, open_[stream].size};
}

Result<BulkRef> BulkFiles::append(Stream stream, ByteView bytes) {
  BBOX_CHECK(bytes.size() <= kLargestValue);
  OpenFile& file = open_[stream];
  const bool is_new = !file.descriptor;
  if (is_new) {
    const Path path = path_of(++last_number_);
    Descriptor made(::open(path.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0644));
    if (!made) return cannot("create", path);
    file = {last_number_, 0, std::make_shared<const Descriptor>(std::move(made))};
  }
  if (!write_all(*file.descriptor, bytes)) return cannot("write", path_of(file.number));
  const BulkRef ref{file.number, file.size, static_cast<uint32_t>(bytes.size()), crc32c(bytes), {}};
  file.size += bytes.size();
  if (note_unsynced(file, is_new) > kMostUnsyncedFiles) BBOX_TRY(sync());
  return ref;
}

size_t BulkFiles::note_unsynced(const OpenFile& file, bool is_new) {
  const std::lock_guard lock(mutex_);
  if (std::ranges::count(unsynced_, file.number, &OpenFile::number) == 0) unsynced_.push_back(file);
  has_new_names_ = has_new_names_ || is_new;
  return unsynced_.size();
}

Result<void> BulkFiles::sync_earlier(uint64_t file) {
  const Path path = path_of(file);
  Descriptor opened(::open(path.c_str(), O_RDONLY | O_CLOEXEC));
  if (!opened) return cannot("open", path);
  note_unsynced({file, 0, std::make_shared<const Descriptor>(std::move(opened))}, true);
  return sync();
}

Result<Bytes> BulkFiles::read(const BulkRef& ref) const {
  Path path = path_of(ref.file);
  if (!fallback_.empty() && !path_exists(path)) path = fallback_ / path.filename();
  Result<Bytes> bytes = read_part(path, ref.offset, std::min(ref.size, kLargestValue));
  if (!bytes) {
    // As when the process is out of descriptors.
    const bool passing = path_exists(path) && !bytes.error().message.ends_with(system_message(EIO));
    return Error{passing ? Error::failed : Error::damaged, bytes.error().message};
  }
  if (bytes->size() != ref.size || crc32c(*bytes) != ref.checksum)
    return fail(Error::damaged, "{} is damaged after byte {}", path.filename().string(),
                ref.offset);
  *bytes += ref.tail;
  return bytes;
}

Result<void> BulkFiles::sync() {
  const std::lock_guard syncing(sync_mutex_);
  std::unique_lock lock(mutex_);
  const std::vector<OpenFile> files = std::exchange(unsynced_, {});
  const bool names = std::exchange(has_new_names_, false);
  lock.unlock();
  for (const OpenFile& file : files) {
    if (synced_ && ::fdatasync(file.descriptor->get()) != 0)
      synced_ = cannot("sync", path_of(file.number));
  }
  if (synced_ && names) synced_ = sync_folder(folder_);
  return synced_;
}

Result<void> BulkFiles::keep_as_torn(uint64_t file) const {
  return move_file(path_of(file), path_of(file).string() + ".torn");
}

// One that stays is removed at the next start.
void BulkFiles::remove(uint64_t file) const { ::unlink(path_of(file).c_str()); }

}  // namespace bbox::ledger
