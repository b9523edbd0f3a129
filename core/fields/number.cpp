#include "core/fields/number.h"

#include <algorithm>
#include <charconv>
#include <cmath>

#include "core/strings.h"

namespace bbox::fields {
namespace {

constexpr size_t npos = std::string_view::npos;

// In the spelling of C.
std::optional<Number> plain_number(std::string_view text) {
  constexpr double kLargestExact = 9'007'199'254'740'992;
  Number number;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), number.value);
  if (error != std::errc() || end != text.end() || !std::isfinite(number.value))
    return std::nullopt;
  if (std::abs(number.value) >= kLargestExact && text.find_first_of(".eE") == npos)
    number.digits = text;
  return number;
}

bool take_prefix(std::string_view& text, std::string_view prefix) {
  const bool found = text.starts_with(prefix);
  if (found) text.remove_prefix(prefix.size());
  return found;
}

// Digits, points and commas, with an apostrophe for every other mark that parts thousands.
std::string take_digits(std::string_view& rest) {
  std::string body;
  while (!rest.empty()) {
    if (is_digit(rest.front()) || rest.front() == '.' || rest.front() == ',') {
      body += rest.front();
      rest.remove_prefix(1);
      continue;
    }
    std::string_view after = rest;
    const auto skips = [&](std::string_view mark) { return take_prefix(after, mark); };
    if (!std::ranges::any_of(std::array{"'", "’", " ", "\u00a0", "\u202f"}, skips) ||
        after.empty() || !is_digit(after.front()))
      break;
    body += '\'';
    rest = after;
  }
  return body;
}

// One to three digits, and then groups of three, all parted by the same mark.
bool is_grouped(std::string_view whole) {
  const size_t first = whole.find_first_not_of("0123456789");
  if (first == npos || first == 0 || first > 3 || whole.front() == '0' ||
      (whole.size() - first) % 4 != 0)
    return false;
  for (size_t i = first; i < whole.size(); ++i) {
    if ((i - first) % 4 == 0 ? whole[i] != whole[first] : !is_digit(whole[i])) return false;
  }
  return true;
}

// Where the decimal mark is, or the size if there is none.
size_t decimal_mark_in(std::string_view body, Description::Decimal decimal) {
  const size_t last = body.find_last_of(".,");
  if (last == npos) return body.size();
  const bool is_comma = body[last] == ',';
  // An address such as 192.168.100.200 is no number.
  const bool may_group = is_comma ? decimal == Description::POINT || body.find(',') != last
                                  : decimal == Description::COMMA;
  return may_group && is_grouped(body) ? body.size() : last;
}

std::string_view take_exponent(std::string_view& rest) {
  if (!rest.starts_with('e') && !rest.starts_with('E')) return {};
  const size_t first = rest.substr(1).starts_with('+') || rest.substr(1).starts_with('-') ? 2 : 1;
  const size_t end = std::min(rest.find_first_not_of("0123456789", first), rest.size());
  const std::string_view exponent = rest.substr(0, end > first ? end : 0);
  rest.remove_prefix(exponent.size());
  return exponent;
}

bool is_unit(std::string_view text) {
  constexpr size_t kLongestUnit = 16;
  return text.size() <= kLongestUnit && std::ranges::all_of(text, [](char c) {
           return is_letter(c) || c == '%' || c == '/' || static_cast<uint8_t>(c) >= 0x80;
         });
}

}  // namespace

std::optional<Number> read_number(std::string_view cell, Description::Decimal decimal) {
  if (decimal != Description::COMMA) {
    if (auto number = plain_number(cell)) return number;
  }
  std::string spelt = take_prefix(cell, "-") || take_prefix(cell, "−") ? "-" : "";
  if (spelt.empty()) take_prefix(cell, "+");
  if (cell.starts_with("0x") || cell.starts_with("0X")) return std::nullopt;
  const std::string_view start = cell;
  const std::string body = take_digits(cell);
  const size_t mark = decimal_mark_in(body, decimal);
  const std::string_view whole = std::string_view(body).substr(0, mark);
  if (!std::ranges::all_of(whole, is_digit)) {
    // With nothing else to go by, "21 500" is two numbers.
    const bool spaced = start.substr(0, whole.size()).find(' ') != npos;
    if (!is_grouped(whole) || (mark < body.size() && whole.find(body[mark]) != npos) ||
        (spaced && decimal == Description::DECIMAL_UNKNOWN && body[mark] != ','))
      return std::nullopt;
  }
  std::ranges::copy_if(whole, std::back_inserter(spelt), is_digit);
  if (mark < body.size()) spelt.append(".").append(body, mark + 1);
  spelt += take_exponent(cell);
  auto number = is_unit(trim(cell)) ? plain_number(spelt) : std::nullopt;
  if (number) number->unit = trim(cell);
  return number;
}

bool is_no_value(std::string_view cell) {
  constexpr size_t kLongestWord = 9;
  if (cell.size() > kLongestWord) return false;
  constexpr std::array<std::string_view, 19> kWords{
      "",     "-",    "--",       "?",         "nan", "-nan", "na",      "n/a",     "#n/a", "#nv",
      "null", "none", "infinity", "-infinity", "inf", "-inf", "#div/0!", "#value!", "ovf"};
  return std::ranges::count(kWords, lower_case(cell)) != 0;
}

}  // namespace bbox::fields
