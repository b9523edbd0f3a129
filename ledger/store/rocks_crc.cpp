// RocksDB checksums all that it writes. Debian builds it for any x86-64, and so with a table in
// place of the CRC-32C instruction, which under load takes 7% of a cluster's time. So this program
// defines RocksDB's function itself, and the dynamic linker prefers that to the library's. A
// RocksDB that names it otherwise goes on using its own.
#include "ledger/store/rocks_crc.h"

#ifdef __x86_64__

#include <cstring>

#include <dlfcn.h>
#include <nmmintrin.h>

namespace rocksdb::crc32c {
namespace {

__attribute__((target("sse4.2"))) uint32_t by_instruction(uint32_t crc, const char* data,
                                                          size_t size) {
  uint64_t wide = ~crc;
  for (uint64_t word = 0; size >= sizeof word; data += sizeof word, size -= sizeof word) {
    std::memcpy(&word, data, sizeof word);
    wide = _mm_crc32_u64(wide, word);
  }
  auto narrow = static_cast<uint32_t>(wide);
  for (; size > 0; --size) narrow = _mm_crc32_u8(narrow, static_cast<uint8_t>(*data++));
  return ~narrow;
}

}  // namespace

uint32_t Extend(uint32_t crc, const char* data, size_t size) {
  static const auto chosen = __builtin_cpu_supports("sse4.2")
                                 ? &by_instruction
                                 : reinterpret_cast<decltype(&by_instruction)>(
                                       ::dlsym(RTLD_NEXT, "_ZN7rocksdb6crc32c6ExtendEjPKcm"));
  return chosen(crc, data, size);
}

}  // namespace rocksdb::crc32c

#endif
