#include "ledger/segments/crosswise.h"

#include <utility>

#include "sensor/frame_layout.h"

namespace bbox::ledger {
namespace {

constexpr size_t kTile = 16;
using TileRow = uint8_t __attribute__((vector_size(kTile)));

// Gives the place of each byte of the payloads when they are end to end, and when crosswise.
void each_byte_crosswise(std::span<const uint32_t> sizes, auto visit) {
  // First how many payloads have each size, and then where the next byte of each rank goes.
  std::array<size_t, sensor::kMaxKeyedPayloadSize + 1> next{};
  for (const uint32_t size : sizes) ++next.at(size);
  size_t longer = sizes.size();
  size_t start = 0;
  for (size_t& place : next) {
    longer -= place;
    place = std::exchange(start, start + longer);
  }
  size_t straight = 0;
  for (const uint32_t size : sizes) {
    for (uint32_t rank = 0; rank < size; ++rank) visit(straight++, next[rank]++);
  }
}

// Four perfect shuffles move each bit of a byte's row number into its column number.
void transpose_tile(const char* from, size_t from_stride, char* to, size_t to_stride) {
  std::array<TileRow, kTile> rows;
#pragma GCC unroll 16
  for (size_t i = 0; i < kTile; ++i) std::memcpy(&rows[i], from + i * from_stride, kTile);
#pragma GCC unroll 4
  for (int pass = 0; pass < 4; ++pass) {
    const auto before = rows;
#pragma GCC unroll 8
    for (size_t i = 0; i < kTile / 2; ++i) {
      rows[2 * i] = __builtin_shufflevector(before[i], before[i + 8], 0, 16, 1, 17, 2, 18, 3, 19, 4,
                                            20, 5, 21, 6, 22, 7, 23);
      rows[2 * i + 1] = __builtin_shufflevector(before[i], before[i + 8], 8, 24, 9, 25, 10, 26, 11,
                                                27, 12, 28, 13, 29, 14, 30, 15, 31);
    }
  }
#pragma GCC unroll 16
  for (size_t i = 0; i < kTile; ++i) std::memcpy(to + i * to_stride, &rows[i], kTile);
}

// The last tiles overlap those before them.
void transpose(ByteView from, size_t rows, size_t columns, char* to) {
  for (size_t next_row = 0; next_row < rows; next_row += kTile) {
    const size_t row = std::min(next_row, rows - kTile);
    for (size_t next_column = 0; next_column < columns; next_column += kTile) {
      const size_t column = std::min(next_column, columns - kTile);
      transpose_tile(&from[row * columns + column], columns, to + column * rows + row, rows);
    }
  }
}

bool is_made_of_tiles(std::span<const uint32_t> sizes) {
  return sizes.size() >= kTile && sizes.front() >= kTile &&
         std::ranges::adjacent_find(sizes, std::not_equal_to()) == sizes.end();
}

}  // namespace

void turn_crosswise(std::span<const uint32_t> sizes, ByteView from, char* to) {
  if (is_made_of_tiles(sizes)) return transpose(from, sizes.size(), sizes.front(), to);
  each_byte_crosswise(sizes, [=](size_t straight, size_t turned) { to[turned] = from[straight]; });
}

void straighten(std::span<const uint32_t> sizes, ByteView from, char* to) {
  if (is_made_of_tiles(sizes)) return transpose(from, sizes.front(), sizes.size(), to);
  each_byte_crosswise(sizes, [=](size_t straight, size_t turned) { to[straight] = from[turned]; });
}

}  // namespace bbox::ledger
