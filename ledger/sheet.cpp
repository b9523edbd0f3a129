#include "ledger/sheet.h"

namespace bbox::ledger {

Link Link::read(ByteView bytes) {
  const auto time_at = [&](size_t offset) {
    return from_unix_ms(static_cast<int64_t>(read_big_endian<uint64_t>(bytes.substr(offset))));
  };
  return {read_big_endian<uint64_t>(bytes), read_big_endian<uint32_t>(bytes.substr(8)), time_at(12),
          time_at(20)};
}

void Link::append_to(Bytes& bytes) const {
  append_big_endian(bytes, sheet);
  append_big_endian(bytes, highest);
  append_big_endian(bytes, static_cast<uint64_t>(unix_ms(earliest)));
  append_big_endian(bytes, static_cast<uint64_t>(unix_ms(latest)));
}

std::optional<Chunk> Chunk::take(ByteView& sheet) {
  if (sheet.size() < kHeaderSize) return std::nullopt;
  const auto size = read_big_endian<uint32_t>(sheet.substr(8 + Link::kSize));
  if (size > sheet.size() - kHeaderSize) return std::nullopt;
  const Chunk chunk{read_big_endian<uint32_t>(sheet), read_big_endian<uint32_t>(sheet.substr(4)),
                    Link::read(sheet.substr(8)), sheet.substr(kHeaderSize, size)};
  sheet.remove_prefix(kHeaderSize + size);
  return chunk;
}

std::optional<Chunk::Item> Chunk::take_item() {
  if (items.size() < kItemHeaderSize) return std::nullopt;
  const auto size = read_big_endian<uint16_t>(items.substr(1));
  if (size > items.size() - kItemHeaderSize) return std::nullopt;
  const Item item{bucket * kBucketSize + octets(items)[0], items.substr(kItemHeaderSize, size)};
  items.remove_prefix(kItemHeaderSize + size);
  return item;
}

void Chunk::append_header(uint32_t sensor, uint32_t bucket, const Link& previous, size_t size,
                          Bytes& sheet) {
  append_big_endian(sheet, sensor);
  append_big_endian(sheet, bucket);
  previous.append_to(sheet);
  append_big_endian(sheet, static_cast<uint32_t>(size));
}

}  // namespace bbox::ledger
