#include "core/text/encoding.h"

#include <algorithm>

#include <boost/locale/utf.hpp>

#include "core/strings.h"

namespace bbox {
namespace {

namespace utf = boost::locale::utf;
using namespace std::string_view_literals;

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
    if (point == utf::illegal || point == utf::incomplete) {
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

}  // namespace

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

Result<std::string> read_text_file(const Path& path, size_t max_size) {
  const Bytes contents = BBOX_TRY(read_file(path, max_size));
  return decode_text(contents).within(path.string());
}

}  // namespace bbox
