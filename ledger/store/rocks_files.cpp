#include "ledger/store/rocks_files.h"

#include <algorithm>
#include <cerrno>

#include <fcntl.h>
#include <unistd.h>

#include "core/log.h"
#include "core/strings.h"
#include "ledger/store/rocks_crc.h"

namespace bbox::ledger {
namespace {

// See db/log_format.h and db/blob/blob_log_format.h in RocksDB.
constexpr size_t kLogBlock = 32 << 10;
constexpr size_t kFragmentHeader = 7;
constexpr size_t kBatchHeader = 12;
enum Fragment : uint8_t { whole = 1, first, middle, last };

constexpr uint32_t kBlobMagic = 2'395'959;
constexpr size_t kBlobFileHeader = 30;
constexpr size_t kBlobHeader = 32;

uint32_t masked_crc(ByteView bytes) {
  const uint32_t crc = crc32c(bytes);
  return (crc >> 15 | crc << 17) + 0xa282ead8U;
}

// Its type and then its contents, if a sound fragment starts here.
std::optional<ByteView> fragment_at(ByteView block) {
  if (block.size() < kFragmentHeader) return std::nullopt;
  const size_t size = little_endian<uint16_t>(block, 4);
  const ByteView fragment = block.substr(kFragmentHeader - 1, 1 + size);
  const uint8_t type = octets(fragment)[0];
  const bool sound = type >= whole && type <= last && fragment.size() == 1 + size &&
                     masked_crc(fragment) == little_endian<uint32_t>(block, 0);
  return sound ? std::optional(fragment) : std::nullopt;
}

}  // namespace

Result<std::vector<NumberedFile>> files_in(const Path& folder, std::string_view extension) {
  std::vector<NumberedFile> files;
  for (Path& path : BBOX_TRY(list_files(folder))) {
    const auto number = parse_unsigned(path.stem().string());
    if (number && path.extension() == extension) files.push_back({*number, std::move(path)});
  }
  std::ranges::sort(files, {}, &NumberedFile::number);
  return files;
}

Result<Bytes> read_past_bad_sectors(const Path& file) {
  constexpr size_t kSector = 4 << 10;
  Result<Bytes> whole = read_file(file, kLargestRocksFile);
  if (whole) return whole;
  const Descriptor source(::open(file.c_str(), O_RDONLY | O_CLOEXEC));
  std::error_code error;
  const uintmax_t size = std::filesystem::file_size(file, error);
  if (!source || error || size > kLargestRocksFile) return whole;

  Bytes bytes(size, '\0');
  size_t bad = 0;
  for (size_t at = 0; at < size; at += kSector) {
    if (::pread(source.get(), &bytes[at], std::min(kSector, size - at), static_cast<off_t>(at)) >=
        0)
      continue;
    if (errno != EIO) return whole;
    ++bad;
  }
  log::warn("the disk cannot read {} of {}", count_of(bad, "sector"), file.string());
  return bytes;
}

// Unlike RocksDB, this looks for sound fragments in the rest of a damaged block too.
size_t read_log(ByteView file, const std::function<void(const LoggedBatch&)>& visit) {
  std::optional<size_t> damage;
  std::optional<size_t> begun;
  Bytes batch;
  for (size_t at = 0; at < file.size();) {
    const size_t room = kLogBlock - at % kLogBlock;
    const auto fragment =
        room < kFragmentHeader ? std::nullopt : fragment_at(file.substr(at, room));
    if (!fragment) {
      if (room >= kFragmentHeader) damage = damage.value_or(std::exchange(begun, {}).value_or(at));
      at += room < kFragmentHeader ? room : 1;
      continue;
    }
    const uint8_t type = octets(*fragment)[0];
    if (type == whole || type == first) {
      begun = at;
      batch.clear();
    }
    at += kFragmentHeader - 1 + fragment->size();
    if (!begun) continue;
    batch += fragment->substr(1);
    if (type == first || type == middle) continue;
    begun.reset();
    if (batch.size() < kBatchHeader) continue;
    visit({little_endian<uint64_t>(batch, 0), little_endian<uint32_t>(batch, 8), batch,
           damage.has_value()});
  }
  return damage.value_or(begun.value_or(file.size()));
}

void read_blobs(ByteView file,
                const std::function<void(uint32_t family, ByteView key, ByteView value)>& visit) {
  if (file.size() < kBlobFileHeader || little_endian<uint32_t>(file, 0) != kBlobMagic) return;
  const auto family = little_endian<uint32_t>(file, 8);
  for (ByteView rest = file.substr(kBlobFileHeader); rest.size() >= kBlobHeader;) {
    const auto key_size = little_endian<uint64_t>(rest, 0);
    const auto value_size = little_endian<uint64_t>(rest, 8);
    if (key_size > rest.size() || value_size > rest.size() ||
        masked_crc(rest.substr(0, 24)) != little_endian<uint32_t>(rest, 24)) {
      rest.remove_prefix(1);
      continue;
    }
    const ByteView record = rest.substr(kBlobHeader, key_size + value_size);
    if (record.size() == key_size + value_size &&
        masked_crc(record) == little_endian<uint32_t>(rest, 28))
      visit(family, record.substr(0, key_size), record.substr(key_size));
    rest.remove_prefix(kBlobHeader + record.size());
  }
}

}  // namespace bbox::ledger
