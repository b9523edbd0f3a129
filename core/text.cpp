#include "core/text.h"

#include <algorithm>
#include <cctype>
#include <charconv>
#include <numeric>

#include <boost/locale/utf.hpp>

namespace bbox {
namespace {

namespace utf = boost::locale::utf;
using namespace std::string_view_literals;

bool is_code_point(utf::code_point point) {
  return point != utf::illegal && point != utf::incomplete;
}

// Takes one character off the front of `bytes`, or nothing if there is no valid one.
std::optional<utf::code_point> take_utf8(ByteView& bytes) {
  const char* at = bytes.begin();
  const utf::code_point point = utf::utf_traits<char>::decode(at, bytes.end());
  if (!is_code_point(point)) return std::nullopt;
  bytes = ByteView(at, bytes.end());
  return point;
}

template <class Unit>
Result<std::string> from_wide(ByteView contents, bool big_endian) {
  constexpr size_t kBits = 8 * sizeof(Unit);
  if (contents.size() % sizeof(Unit) != 0) return fail("the UTF-{} text is cut short", kBits);
  std::basic_string<Unit> units(contents.size() / sizeof(Unit), 0);
  for (size_t i = 0; i < contents.size(); ++i) {
    const size_t place = big_endian ? sizeof(Unit) - 1 - i % sizeof(Unit) : i % sizeof(Unit);
    units[i / sizeof(Unit)] |= static_cast<Unit>(uint32_t{octets(contents)[i]} << (8 * place));
  }
  std::string text;
  for (auto at = units.begin(); at != units.end();) {
    const utf::code_point point = utf::utf_traits<Unit>::decode(at, units.end());
    if (!is_code_point(point)) {
      return fail("line {} is not valid UTF-{}", std::ranges::count(text, '\n') + 1, kBits);
    }
    utf::utf_traits<char>::encode(point, std::back_inserter(text));
  }
  return text;
}

Result<std::string> to_utf8(ByteView contents) {
  if (contents.starts_with("\xff\xfe\0\0"sv)) return from_wide<char32_t>(contents, false);
  if (contents.starts_with("\0\0\xfe\xff"sv)) return from_wide<char32_t>(contents, true);
  if (contents.starts_with("\xff\xfe")) return from_wide<char16_t>(contents, false);
  if (contents.starts_with("\xfe\xff")) return from_wide<char16_t>(contents, true);
  // Without a mark, UTF-16 shows by the zero halves of its ASCII characters. A stray zero in UTF-8
  // must not pass for that.
  const ByteView start = contents.substr(0, 1'024);
  const auto zeros = static_cast<size_t>(std::ranges::count(start, '\0'));
  if (zeros > 1 && zeros >= start.size() / 4 && start.find("\0\0\0"sv) == ByteView::npos &&
      contents.size() % 2 == 0) {
    return from_wide<char16_t>(contents, start.find('\0') % 2 == 0);
  }
  return std::string(contents);
}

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

Result<std::string> decode_text(ByteView contents) {
  constexpr ByteView kByteOrderMark = "\xef\xbb\xbf";
  const std::string decoded = BBOX_TRY(to_utf8(contents));
  ByteView rest = decoded;
  while (rest.starts_with(kByteOrderMark)) rest.remove_prefix(kByteOrderMark.size());

  std::string text;
  text.reserve(rest.size());
  while (!rest.empty()) {
    const ByteView before = rest;
    const auto point = take_utf8(rest);
    if (!point || *point == 0) {
      return fail("line {} is not UTF-8 text; save the file as UTF-8 or UTF-16",
                  std::ranges::count(text, '\n') + 1);
    }
    if (*point != '\r') {
      text.append(before.begin(), rest.begin());
    } else if (!rest.starts_with('\n') && !rest.starts_with("\r\n")) {
      text.push_back('\n');
    }
  }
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
