// Protocol Buffers fields, read and written in place. The library copies every string and visits
// every field twice, which is too much for what is done once a reading or to a whole block. What is
// written here is byte for byte what the library would write.
#pragma once

#include <bit>
#include <initializer_list>
#include <utility>

#include "core/bytes.h"

namespace bbox::wire {

// A tag, and a number or a size.
constexpr size_t kMostOverhead = 5 + 10;

// What so many bytes take as a field with a number below 16.
constexpr size_t sized(size_t content) {
  return 1 + (static_cast<size_t>(std::bit_width(content | 1)) + 6) / 7 + content;
}

constexpr uint64_t zigzag(int64_t value) {
  return static_cast<uint64_t>(value) << 1 ^ static_cast<uint64_t>(value >> 63);
}

// Writes to memory that the caller knows to be large enough.
class Writer {
 public:
  explicit Writer(char* start) : start_(start), next_(start) {}

  ByteView written() const { return {start_, next_}; }

  void varint(uint64_t value) {
    for (; value >= 0x80; value >>= 7) *next_++ = static_cast<char>(value | 0x80);
    *next_++ = static_cast<char>(value);
  }
  void raw(ByteView bytes) { next_ = std::ranges::copy(bytes, next_).out; }
  // The content must follow.
  void open(int field, size_t size) {
    varint(static_cast<uint64_t>(field) << 3 | 2);
    varint(size);
  }

  // Like the library, these leave out a field that has its default value.
  void number(int field, uint64_t value) {
    if (value == 0) return;
    varint(static_cast<uint64_t>(field) << 3);
    varint(value);
  }
  void flag(int field, bool value) { number(field, value ? 1 : 0); }
  void bytes(int field, ByteView content) {
    if (content.empty()) return;
    open(field, content.size());
    raw(content);
  }

 private:
  char* start_;
  char* next_;
};

struct Field {
  int number = 0;
  // One of these is set.
  uint64_t value = 0;
  ByteView content;
  bool is_sized = false;
  // With its tag.
  ByteView whole;
};

// Takes only numbers and sized fields, each in its shortest form. It stops at anything else, which
// the library may yet accept.
class Reader {
 public:
  explicit Reader(ByteView message) : rest_(message) {}

  bool at_end() const { return rest_.empty(); }

  bool next(Field& field) {
    ByteView rest = rest_;
    uint64_t tag = 0;
    if (!varint(rest, tag) || tag < 8 || tag > UINT32_MAX || (tag & 5) != 0 ||
        !varint(rest, field.value))
      return false;
    field.number = static_cast<int>(tag >> 3);
    field.is_sized = (tag & 2) != 0;
    const uint64_t size = field.is_sized ? std::exchange(field.value, 0) : 0;
    if (size > rest.size()) return false;
    field.content = rest.substr(0, size);
    rest.remove_prefix(size);
    field.whole = rest_.substr(0, rest_.size() - rest.size());
    rest_ = rest;
    return true;
  }

 private:
  static bool varint(ByteView& bytes, uint64_t& value) {
    constexpr size_t kLongest = 10;
    value = 0;
    for (size_t at = 0; at < std::min(bytes.size(), kLongest); ++at) {
      const uint8_t byte = octets(bytes)[at];
      value |= uint64_t{byte & 0x7fU} << (7 * at);
      if (byte >= 0x80) continue;
      bytes.remove_prefix(at + 1);
      return at == 0 || (byte != 0 && (at + 1 < kLongest || byte == 1));
    }
    return false;
  }

  ByteView rest_;
};

// A message that holds only `content`, which is not empty, at this path of field numbers.
Bytes wrap(std::initializer_list<int> path, ByteView content);

}  // namespace bbox::wire
