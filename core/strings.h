// Splitting, joining and parsing strings, and making them fit to show.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/bytes.h"
#include "core/result.h"

namespace bbox {

// Takes one character off the front of `bytes`, or nothing if there is no valid one.
std::optional<char32_t> take_utf8(ByteView& bytes);
bool is_utf8(ByteView bytes);

// Safe for a terminal or a log: control characters and invalid UTF-8 become \xNN.
std::string printable(ByteView bytes);

// Without the spaces, tabs and no-break spaces at either end.
std::string_view trim(std::string_view text);
std::vector<std::string_view> split(std::string_view text, char separator);
std::string join(std::span<const std::string> parts, std::string_view separator);
std::string lower_case(std::string_view ascii);
// "1 sensor", "2 sensors"
std::string count_of(uint64_t count, std::string_view noun);

// Decimal digits only.
std::optional<uint64_t> parse_unsigned(std::string_view text);

// These say in their error what they expected.
Result<uint64_t> parse_integer(std::string_view text, uint64_t least, uint64_t most);
Result<double> parse_number(std::string_view text, double least, double most);

// `; did you mean "x"?` if one of `known` is a typing slip away from `word`, and otherwise empty.
std::string suggestion(std::string_view word, std::span<const std::string> known);

// For keys and hashes.
template <class Fixed>
Result<Fixed> parse_hex(std::string_view text) {
  const auto value = Fixed::parse(text);
  if (!value) return fail("expected {} hex digits, found \"{:.100}\"", 2 * Fixed::kSize, text);
  return *value;
}

}  // namespace bbox
