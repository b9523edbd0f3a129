// Byte strings. They are std::string because Protocol Buffers and RocksDB take no other.
#pragma once

#include <algorithm>
#include <array>
#include <compare>
#include <concepts>
#include <cstdint>
#include <cstring>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

namespace bbox {

using Bytes = std::string;
using ByteView = std::string_view;
using SharedBytes = std::shared_ptr<const Bytes>;

inline SharedBytes share(Bytes bytes) { return std::make_shared<const Bytes>(std::move(bytes)); }

inline const uint8_t* octets(ByteView bytes) {
  return reinterpret_cast<const uint8_t*>(bytes.data());
}
inline uint8_t* writable_octets(Bytes& bytes) { return reinterpret_cast<uint8_t*>(bytes.data()); }
inline ByteView view_of(const uint8_t* data, size_t size) {
  return {reinterpret_cast<const char*>(data), size};
}

std::string to_hex(ByteView bytes);
// Takes either case.
std::optional<Bytes> from_hex(std::string_view hex);

std::string to_base64(ByteView bytes);
std::optional<Bytes> from_base64(std::string_view text);

template <std::unsigned_integral T>
void write_big_endian(T value, char* to) {
#pragma GCC unroll 8
  for (size_t i = 0; i < sizeof(T); ++i)
    to[sizeof(T) - 1 - i] = static_cast<char>(value >> (8 * i));
}

template <std::unsigned_integral T>
void append_big_endian(Bytes& out, T value) {
  std::array<char, sizeof(T)> digits{};
  write_big_endian(value, digits.data());
  out.append(digits.data(), digits.size());
}

template <std::unsigned_integral T>
Bytes big_endian(T value) {
  Bytes bytes;
  append_big_endian(bytes, value);
  return bytes;
}

// Reads the first sizeof(T) bytes, which must be there.
template <std::unsigned_integral T>
T read_big_endian(ByteView bytes) {
  T value = 0;
#pragma GCC unroll 8
  for (size_t i = 0; i < sizeof(T); ++i) value = static_cast<T>(value << 8 | octets(bytes)[i]);
  return value;
}

// Parses a Protocol Buffers message.
template <class Message>
std::optional<Message> decode(ByteView bytes) {
  Message message;
  if (bytes.size() > INT32_MAX) return std::nullopt;
  if (!message.ParseFromArray(bytes.data(), static_cast<int>(bytes.size()))) return std::nullopt;
  return message;
}

// N bytes that cannot be mistaken for N bytes of another meaning.
template <size_t N, class Tag>
struct FixedBytes {
  static constexpr size_t kSize = N;
  std::array<uint8_t, N> bytes{};

  // Takes the first N bytes, which must be there.
  static FixedBytes read(ByteView source) {
    FixedBytes result;
    std::memcpy(result.data(), octets(source), N);
    return result;
  }
  static std::optional<FixedBytes> from(ByteView source) {
    return source.size() == N ? std::optional(read(source)) : std::nullopt;
  }
  static std::optional<FixedBytes> parse(std::string_view hex) {
    return from(from_hex(hex).value_or(""));
  }

  uint8_t* data() { return bytes.data(); }
  const uint8_t* data() const { return bytes.data(); }
  ByteView view() const { return view_of(data(), N); }
  Bytes copy() const { return Bytes(view()); }
  std::string hex() const { return to_hex(view()); }

  // GCC would call memcmp for the default.
  friend bool operator==(const FixedBytes& a, const FixedBytes& b) {
    return std::memcmp(a.data(), b.data(), N) == 0;
  }
  friend auto operator<=>(const FixedBytes&, const FixedBytes&) = default;
};

}  // namespace bbox

template <size_t N, class Tag>
struct std::hash<bbox::FixedBytes<N, Tag>> {
  size_t operator()(const bbox::FixedBytes<N, Tag>& value) const {
    return std::hash<bbox::ByteView>()(value.view());
  }
};
