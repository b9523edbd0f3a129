#include "core/text/encoding.h"

#include <algorithm>

#include <boost/locale/utf.hpp>

#include "core/strings.h"
#include "core/text/transcoder.h"
#include "core/text/unicode_forms.h"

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
  for (const UnicodeForm& form : kUnicodeForms) {
    if (!contents.starts_with(form.mark)) continue;
    if (form.newline.size() == 4) return from_wide<char32_t>(contents, form.is_big_endian());
    if (form.newline.size() == 2) return from_wide<char16_t>(contents, form.is_big_endian());
  }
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

// A file with a few bad bytes is damaged, and a code page would garble the rest of it.
bool has_some_unicode(ByteView contents) {
  if (contents.find('\0') != ByteView::npos) return true;
  ptrdiff_t balance = 0;
  while (!contents.empty()) {
    const size_t size = contents.size();
    const auto point = take_utf8(contents);
    if (!point && contents.size() == size) contents.remove_prefix(1);
    if (!point || *point >= 0x80) balance += point ? 1 : -1;
  }
  return balance >= 0;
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

Result<TableText> TableText::read(const Path& path, size_t max_size, const std::string& encoding) {
  const Bytes contents = BBOX_TRY(read_file(path, max_size));
  const std::string name = encoding.empty() ? std::string(kUsualCodePage) : encoding;
  TableText table;
  if (encoding.empty()) {
    auto text = decode_text(contents).within(path.string());
    if (text) return TableText{*std::move(text), ""};
    if (has_some_unicode(contents)) return text.error();
    table.assumption = fmt::format("{} is not UTF-8, and was read as {}; --encoding names another",
                                   path.string(), name);
  }
  std::string converted;
  if (!BBOX_TRY(Transcoder::from(name)).convert(contents, converted)) {
    return fail("{}: line {} is not {} text; name its encoding with --encoding", path.string(),
                std::ranges::count(converted, '\n') + 1, name);
  }
  table.text = BBOX_TRY(decode_text(converted).within(path.string()));
  return table;
}

Result<std::string> read_secret(const Path& path) {
  constexpr size_t kLongest = 65'535;
  std::string secret = BBOX_TRY(read_text_file(path, kLongest));
  while (secret.ends_with('\n')) secret.pop_back();
  if (secret.empty() || secret.find('\n') != std::string::npos)
    return fail("{} must hold the password or token alone, on one line", path.string());
  return secret;
}

Result<std::string> read_text_file(const Path& path, size_t max_size) {
  const Bytes contents = BBOX_TRY(read_file(path, max_size));
  return decode_text(contents).within(path.string());
}

}  // namespace bbox
