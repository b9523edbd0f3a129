#pragma once

#include <cstddef>
#include <cstdint>

#include "core/bytes.h"

namespace rocksdb::crc32c {
// The library has it, and installs no header for it.
uint32_t Extend(uint32_t crc, const char* data, size_t size);
}  // namespace rocksdb::crc32c

namespace bbox::ledger {

inline uint32_t crc32c(ByteView bytes) {
  return rocksdb::crc32c::Extend(0, bytes.data(), bytes.size());
}

}  // namespace bbox::ledger
