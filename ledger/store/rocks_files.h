// RocksDB's files, read without RocksDB. It has no way to look at a folder that it will not open,
// and opening one deletes the files that its manifest does not list.
#pragma once

#include <functional>
#include <vector>

#include "core/file.h"

namespace bbox::ledger {

constexpr size_t kLargestRocksFile = size_t{4} << 30;
// RocksDB numbers the column families as it makes them, after its default one.
constexpr uint32_t kStateFamily = 0;
constexpr uint32_t kBlocksFamily = 1;
constexpr uint32_t kJournalFamily = 2;

template <class T>
T little_endian(ByteView bytes, size_t offset) {
  T value = 0;
  for (size_t i = sizeof(T); i-- > 0;)
    value = static_cast<T>(value << 8 | octets(bytes)[offset + i]);
  return value;
}

struct NumberedFile {
  uint64_t number = 0;
  Path path;
};

// Those such as 000012.log, in order of number.
Result<std::vector<NumberedFile>> files_in(const Path& folder, std::string_view extension);

// With zeros in place of any sector that the disk cannot read.
Result<Bytes> read_past_bad_sectors(const Path& file);

struct LoggedBatch {
  uint64_t sequence = 0;
  uint32_t count = 0;
  ByteView bytes;
  // Something unreadable came before it in its file.
  bool after_damage = false;
};

// Visits each write batch whose checksums hold. Gives the offset of the first unreadable byte, or
// else the file's size.
size_t read_log(ByteView file, const std::function<void(const LoggedBatch&)>& visit);

// Visits each record whose checksums hold. The views point into `file`.
void read_blobs(ByteView file,
                const std::function<void(uint32_t family, ByteView key, ByteView value)>& visit);

}  // namespace bbox::ledger
