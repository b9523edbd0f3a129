#include "ledger/store/index_page.h"

namespace bbox::ledger {

PageLink PageLink::read(ByteView bytes) {
  const auto time_at = [&](size_t offset) {
    return from_unix_ms(static_cast<int64_t>(read_big_endian<uint64_t>(bytes.substr(offset))));
  };
  return {read_big_endian<uint64_t>(bytes), read_big_endian<uint32_t>(bytes.substr(8)), time_at(12),
          time_at(20)};
}

void PageLink::append_to(Bytes& bytes) const {
  std::array<char, kSize> link{};
  write_big_endian(page, link.data());
  write_big_endian(highest, &link[8]);
  write_big_endian(static_cast<uint64_t>(unix_ms(earliest)), &link[12]);
  write_big_endian(static_cast<uint64_t>(unix_ms(latest)), &link[20]);
  bytes.append(link.data(), link.size());
}

std::optional<Chunk> Chunk::take(ByteView& page) {
  if (page.size() < kHeaderSize) return std::nullopt;
  const auto size = read_big_endian<uint32_t>(page.substr(8 + PageLink::kSize));
  if (size > page.size() - kHeaderSize) return std::nullopt;
  const Chunk chunk{read_big_endian<uint32_t>(page), read_big_endian<uint32_t>(page.substr(4)),
                    PageLink::read(page.substr(8)), page.substr(kHeaderSize, size)};
  page.remove_prefix(kHeaderSize + size);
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

void Chunk::append_header(uint32_t sensor, uint32_t bucket, const PageLink& previous, size_t size,
                          Bytes& page) {
  append_big_endian(page, uint64_t{sensor} << 32 | bucket);
  previous.append_to(page);
  append_big_endian(page, static_cast<uint32_t>(size));
}

}  // namespace bbox::ledger
