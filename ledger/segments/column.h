// A column is numbers, as LEB128 varints, and byte strings, end to end.
#pragma once

#include <cstdint>

#include "core/bytes.h"

namespace bbox::ledger {

inline void append_number(Bytes& column, uint64_t number) {
  for (; number >= 0x80; number >>= 7) column.push_back(static_cast<char>(number | 0x80));
  column.push_back(static_cast<char>(number));
}

// The difference between two numbers, in zigzag form. It wraps around, and so cannot overflow.
inline void append_step(Bytes& column, uint64_t from, uint64_t to) {
  const uint64_t step = to - from;
  append_number(column, step << 1 ^ (0 - (step >> 63)));
}

inline void append_sized(Bytes& column, ByteView bytes) {
  append_number(column, bytes.size());
  column += bytes;
}

// Reads a column. After the first fault it gives zeros and empty strings, and is never sound again.
class ColumnReader {
 public:
  explicit ColumnReader(ByteView column) : rest_(column) {}

  bool sound() const { return sound_; }
  bool at_end() const { return rest_.empty(); }
  // All has been read, with no fault.
  bool finished() const { return sound_ && rest_.empty(); }
  size_t remaining() const { return rest_.size(); }

  uint64_t number(uint64_t most = UINT64_MAX) {
    uint64_t value = 0;
    for (int shift = 0; shift < 64 && !rest_.empty(); shift += 7) {
      const uint8_t byte = octets(rest_)[0];
      rest_.remove_prefix(1);
      value |= uint64_t{byte & 0x7fU} << shift;
      if (byte >= 0x80) continue;
      if (value <= most) return value;
      break;
    }
    spoil();
    return 0;
  }
  uint32_t small(uint32_t most = UINT32_MAX) { return static_cast<uint32_t>(number(most)); }

  uint64_t step_from(uint64_t from) {
    const uint64_t zigzag = number();
    return from + (zigzag >> 1 ^ (0 - (zigzag & 1)));
  }

  ByteView take(uint64_t size) {
    if (size > rest_.size()) spoil();
    const ByteView front = rest_.substr(0, size);
    rest_.remove_prefix(front.size());
    return front;
  }
  ByteView sized() { return take(number()); }
  template <class Fixed>
  Fixed fixed() {
    return Fixed::from(take(Fixed::kSize)).value_or(Fixed());
  }

  void spoil() {
    sound_ = false;
    rest_ = {};
  }

 private:
  ByteView rest_;
  bool sound_ = true;
};

}  // namespace bbox::ledger
