#include "ledger/store/stored_value.h"

#include <utility>

#include <lz4.h>

namespace bbox::ledger {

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
  return fail(Error::damaged, "the stored record {} is damaged", to_hex(key));
}

}  // namespace bbox::ledger
