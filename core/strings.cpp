#include "core/strings.h"

#include <algorithm>
#include <cctype>
#include <charconv>
#include <numeric>

#include <boost/locale/utf.hpp>

namespace bbox {
namespace {

size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), size_t{0});
  for (const char letter : a) {
    size_t diagonal = row[0]++;
    for (size_t j = 1; j <= b.size(); ++j) {
      const size_t replace = diagonal + (letter == b[j - 1] ? 0 : 1);
      diagonal = std::exchange(row[j], std::min({replace, row[j] + 1, row[j - 1] + 1}));
    }
  }
  return row.back();
}

}  // namespace

std::optional<char32_t> take_utf8(ByteView& bytes) {
  namespace utf = boost::locale::utf;
  const char* at = bytes.begin();
  const utf::code_point point = utf::utf_traits<char>::decode(at, bytes.end());
  if (point == utf::illegal || point == utf::incomplete) return std::nullopt;
  bytes = ByteView(at, bytes.end());
  return point;
}

bool is_utf8(ByteView bytes) {
  while (!bytes.empty()) {
    if (!take_utf8(bytes)) return false;
  }
  return true;
}

std::string printable(ByteView bytes) {
  std::string text;
  while (!bytes.empty()) {
    ByteView rest = bytes;
    const auto point = take_utf8(rest);
    const bool shown = point && *point >= 0x20 && (*point < 0x7f || *point > 0x9f);
    const size_t size = shown ? bytes.size() - rest.size() : 1;
    text += shown ? std::string(bytes.substr(0, size)) : "\\x" + to_hex(bytes.substr(0, 1));
    bytes.remove_prefix(size);
  }
  return text;
}

std::string_view trim(std::string_view text) {
  constexpr std::string_view kWideSpace = "\u00a0";
  while (text.starts_with(' ') || text.starts_with('\t') || text.starts_with(kWideSpace))
    text.remove_prefix(text.starts_with(kWideSpace) ? kWideSpace.size() : 1);
  while (text.ends_with(' ') || text.ends_with('\t') || text.ends_with(kWideSpace))
    text.remove_suffix(text.ends_with(kWideSpace) ? kWideSpace.size() : 1);
  return text;
}

std::vector<std::string_view> split(std::string_view text, char separator) {
  std::vector<std::string_view> parts;
  for (size_t end = text.find(separator); end != std::string_view::npos;
       end = text.find(separator)) {
    parts.push_back(text.substr(0, end));
    text.remove_prefix(end + 1);
  }
  parts.push_back(text);
  return parts;
}

std::string join(std::span<const std::string> parts, std::string_view separator) {
  std::string text;
  for (const std::string& part : parts) {
    if (&part != parts.data()) text += separator;
    text += part;
  }
  return text;
}

std::string lower_case(std::string_view ascii) {
  std::string text(ascii);
  for (char& letter : text) letter = static_cast<char>(std::tolower(static_cast<uint8_t>(letter)));
  return text;
}

std::string count_of(uint64_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::optional<uint64_t> parse_unsigned(std::string_view text) {
  uint64_t value = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), value);
  return error == std::errc() && end == text.end() ? std::optional(value) : std::nullopt;
}

Result<uint64_t> parse_integer(std::string_view text, uint64_t least, uint64_t most) {
  const auto value = parse_unsigned(text);
  if (value && *value >= least && *value <= most) return *value;
  return fail("expected a whole number from {} to {}, found \"{}\"", least, most, text);
}

Result<double> parse_number(std::string_view text, double least, double most) {
  double value = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), value);
  if (error == std::errc() && end == text.end() && value >= least && value <= most) return value;
  return fail("expected a number from {} to {}, found \"{}\"", least, most, text);
}

std::string suggestion(std::string_view word, std::span<const std::string> known) {
  const std::string typed = lower_case(word);
  const auto distance = [&](const std::string& other) {
    return edit_distance(typed, lower_case(other));
  };
  const auto nearest = std::ranges::min_element(known, {}, distance);
  if (nearest == known.end() || distance(*nearest) > 1 + word.size() / 4) return "";
  return fmt::format("; did you mean \"{}\"?", *nearest);
}

}  // namespace bbox
