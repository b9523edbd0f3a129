#include "core/fields/json_scanner.h"

#include <algorithm>
#include <charconv>

#include <boost/locale/utf.hpp>

#include "core/fields/number.h"

namespace bbox::fields {
namespace {

constexpr int kDeepest = 32;

std::optional<char16_t> take_code_unit(std::string_view& rest) {
  constexpr size_t kSize = 6;
  uint16_t unit = 0;
  if (rest.size() < kSize || !rest.starts_with("\\u") ||
      std::from_chars(&rest[2], rest.begin() + kSize, unit, 16).ptr != rest.begin() + kSize)
    return std::nullopt;
  rest.remove_prefix(kSize);
  return unit;
}

}  // namespace

bool JsonScanner::scan(std::string_view text, const Visitor& visit) {
  rest_ = text;
  visit_ = &visit;
  if (!value(0, "")) return false;
  skip_space();
  return rest_.empty();
}

void JsonScanner::skip_space() {
  while (!rest_.empty() && static_cast<uint8_t>(rest_.front()) <= ' ') rest_.remove_prefix(1);
}

bool JsonScanner::take(char c) {
  skip_space();
  const bool found = rest_.starts_with(c);
  if (found) rest_.remove_prefix(1);
  return found;
}

bool JsonScanner::value(int depth, std::string_view path) {
  skip_space();
  if (rest_.empty()) return false;
  const char first = rest_.front();
  if (first != '{' && first != '[' && first != '"') return word(path);
  rest_.remove_prefix(1);
  if (first != '"') return depth < kDeepest && members(depth + 1, path, first == '{' ? '}' : ']');
  const std::optional<std::string_view> text = string(text_);
  if (text) (*visit_)(path, Kind::text, *text);
  return text.has_value();
}

// A comma may follow the last.
bool JsonScanner::members(int depth, std::string_view outer, char closing) {
  if (!outer.empty()) path_ = outer;
  for (size_t count = 0; !take(closing); ++count) {
    std::string_view path;
    if (closing == ']') {
      path_.resize(outer.size());
      path = path_.append("[").append(std::to_string(count)) += ']';
    } else {
      const auto key = take('"') ? string(key_) : std::nullopt;
      if (!key || !take(':')) return false;
      path = *key;
      if (!outer.empty()) path = path_.erase(outer.size()).append(".").append(*key);
    }
    if (!value(depth, path)) return false;
    if (!take(',')) return take(closing);
  }
  return true;
}

bool JsonScanner::word(std::string_view path) {
  static constexpr auto kInWord = [] {
    std::array<bool, 256> table{};
    for (char c = '+'; c <= 'z'; ++c)
      table[static_cast<uint8_t>(c)] =
          is_digit(c) || is_letter(c) || c == '.' || c == '-' || c == '+';
    return table;
  }();
  const std::string_view word(rest_.begin(), std::ranges::find_if_not(rest_, [](char c) {
                                return kInWord[static_cast<uint8_t>(c)];
                              }));
  rest_.remove_prefix(word.size());
  if (word.empty()) return false;
  const bool is_flag = word == "true" || word == "false";
  if (!is_flag && !is_digit(word.back())) return is_no_value(word);
  (*visit_)(path, is_flag ? Kind::flag : Kind::number, word);
  return true;
}

std::optional<std::string_view> JsonScanner::string(std::string& room) {
  for (bool is_first = true;; is_first = false) {
    const auto* const end =
        std::ranges::find_if(rest_, [](char c) { return c == '"' || c == '\\'; });
    if (end == rest_.end()) return std::nullopt;
    const std::string_view part(rest_.begin(), end);
    const bool is_last = *end == '"';
    rest_ = {is_last ? end + 1 : end, rest_.end()};
    if (is_first && is_last) return part;
    if (is_first) room.clear();
    room += part;
    if (is_last) return room;
    if (!escape(room)) return std::nullopt;
  }
}

bool JsonScanner::escape(std::string& text) {
  namespace utf = boost::locale::utf;
  if (const std::optional<char16_t> first = take_code_unit(rest_)) {
    const bool starts_pair = *first >= 0xd800 && *first < 0xdc00;
    const std::array units{*first, starts_pair ? take_code_unit(rest_).value_or(0) : u'\0'};
    const char16_t* at = units.data();
    const utf::code_point point = utf::utf_traits<char16_t>::decode(at, units.data() + 2);
    utf::utf_traits<char>::encode(utf::is_valid_codepoint(point) ? point : U'\ufffd',
                                  std::back_inserter(text));
    return true;
  }
  constexpr std::string_view kLetters = "\"\\/bfnrt";
  constexpr std::string_view kMeanings = "\"\\/\b\f\n\r\t";
  const size_t place = rest_.size() > 1 ? kLetters.find(rest_[1]) : std::string_view::npos;
  if (place == std::string_view::npos) return false;
  text += kMeanings[place];
  rest_.remove_prefix(2);
  return true;
}

}  // namespace bbox::fields
