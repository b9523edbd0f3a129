#include "core/fields/description.h"

#include <set>

#include <boost/json/value.hpp>

#include "core/strings.h"

namespace bbox::fields {
namespace {

namespace json = boost::json;

constexpr size_t kLongestName = 200;
constexpr std::string_view kSeparators = ",;\t| :";

// By number.
const std::vector<std::string> kFormats{"auto", "number", "delimited", "json", "senml", "lpp"};
const std::vector<std::string> kDateOrders{"auto", "dmy", "mdy", "ymd"};
const std::vector<std::string> kDecimals{"auto", "point", "comma"};

template <class Enum>
Result<Enum> one_of(const std::vector<std::string>& words, std::string_view word) {
  const auto found = std::ranges::find(words, lower_case(word));
  if (found == words.end()) return fail("\"{}\" is not one of {}", word, join(words, ", "));
  return static_cast<Enum>(found - words.begin());
}

Result<void> check_label(std::string_view kind, std::string_view text, bool may_be_empty = false) {
  if ((may_be_empty || !text.empty()) && text.size() <= kLongestName && printable(text) == text)
    return {};
  return fail("\"{}\" cannot be {}: use 1 to {} bytes of text with no control character",
              printable(text.substr(0, kLongestName)), kind, kLongestName);
}

Result<void> check_labels(const Description& description) {
  BBOX_TRY(check_label("an encoding", description.encoding(), true));
  BBOX_TRY(check_label("a time zone", description.time_zone(), true));
  std::set<std::string_view> names;
  for (const std::string& column : description.columns()) {
    BBOX_TRY(check_label("a column's name", column));
    if (!names.insert(column).second) return fail("the column \"{}\" is named twice", column);
  }
  for (const std::string& name : description.time_fields())
    BBOX_TRY(check_label("a field's name", name));
  for (const Description::Unit& unit : description.units()) {
    BBOX_TRY(check_label("a field's name", unit.field()));
    BBOX_TRY(check_label("a unit", unit.unit()));
  }
  return {};
}

std::string text_of(const json::value* value) {
  return value != nullptr && value->is_string() ? std::string(value->get_string()) : "";
}

}  // namespace

Result<Description> parse_description(ByteView bytes) {
  if (bytes.size() > kMaxDescriptionSize)
    return fail("the description takes {} bytes; the limit is {}", bytes.size(),
                kMaxDescriptionSize);
  auto parsed = decode<Description>(bytes);
  if (!parsed || !Description::Format_IsValid(parsed->format()) ||
      !Description::DateOrder_IsValid(parsed->date_order()) ||
      !Description::Decimal_IsValid(parsed->decimal()) || parsed->separator().size() > 1 ||
      kSeparators.find(parsed->separator()) == std::string_view::npos)
    return fail("the description is malformed");
  if (std::cmp_greater(std::max(parsed->columns_size(), parsed->units_size()), kMaxFields))
    return fail("a description has at most {} columns and units", kMaxFields);
  if (parsed->time_fields_size() > 2)
    return fail("the time is in one field, or in two: a date and a time of day");
  BBOX_TRY(check_labels(*parsed));
  return *std::move(parsed);
}

Result<Description::Format> parse_format(std::string_view word) {
  return one_of<Description::Format>(kFormats, word);
}

Result<Description::DateOrder> parse_date_order(std::string_view word) {
  return one_of<Description::DateOrder>(kDateOrders, word);
}

Result<Description::Decimal> parse_decimal(std::string_view word) {
  return one_of<Description::Decimal>(kDecimals, word);
}

Result<std::string> parse_separator(std::string_view word) {
  const std::vector<std::string> names{"comma", "semicolon", "tab", "bar", "space", "colon"};
  if (word.size() == 1 && kSeparators.find(word) != std::string_view::npos)
    return std::string(word);
  return std::string(1, kSeparators[BBOX_TRY(one_of<size_t>(names, word == "\\t" ? "tab" : word))]);
}

json::object to_json(const Description& description) {
  const auto word = [](const std::vector<std::string>& words, int number) -> std::string_view {
    return words.at(static_cast<size_t>(number));
  };
  const auto& columns = description.columns();
  const auto& times = description.time_fields();
  json::object object{{"format", word(kFormats, description.format())}};
  if (!description.encoding().empty()) object["encoding"] = description.encoding();
  if (!description.separator().empty()) object["separator"] = description.separator();
  if (!columns.empty()) object["columns"] = json::array(columns.begin(), columns.end());
  json::object units;
  for (const Description::Unit& unit : description.units()) units[unit.field()] = unit.unit();
  if (!units.empty()) object["units"] = std::move(units);
  if (!times.empty()) object["time_fields"] = json::array(times.begin(), times.end());
  if (!description.time_zone().empty()) object["time_zone"] = description.time_zone();
  if (description.date_order() != Description::ORDER_UNKNOWN)
    object["date_order"] = word(kDateOrders, description.date_order());
  if (description.decimal() != Description::DECIMAL_UNKNOWN)
    object["decimal"] = word(kDecimals, description.decimal());
  return object;
}

Description description_from(const json::value& value) {
  Description description;
  if (!value.is_object()) return description;
  const auto member = [&](std::string_view key) { return value.get_object().if_contains(key); };
  const auto add_all = [&](std::string_view key, auto& texts) {
    if (member(key) == nullptr || !member(key)->is_array()) return;
    for (const json::value& item : member(key)->get_array()) texts.Add(text_of(&item));
  };
  if (const auto format = parse_format(text_of(member("format")))) description.set_format(*format);
  if (const auto order = parse_date_order(text_of(member("date_order"))))
    description.set_date_order(*order);
  if (const auto mark = parse_decimal(text_of(member("decimal")))) description.set_decimal(*mark);
  description.set_encoding(text_of(member("encoding")));
  description.set_separator(text_of(member("separator")));
  description.set_time_zone(text_of(member("time_zone")));
  add_all("columns", *description.mutable_columns());
  add_all("time_fields", *description.mutable_time_fields());
  if (const json::value* units = member("units"); units != nullptr && units->is_object()) {
    for (const auto& [field, text] : units->get_object()) {
      Description::Unit& unit = *description.add_units();
      unit.set_field(std::string(field));
      unit.set_unit(text_of(&text));
    }
  }
  return description;
}

std::string_view unit_in_heading(std::string_view heading) {
  if (!heading.ends_with(')') && !heading.ends_with(']')) return {};
  const size_t open = heading.rfind(heading.back() == ')' ? '(' : '[');
  if (open == std::string_view::npos || open == 0) return {};
  const std::string_view unit = trim(heading.substr(open + 1, heading.size() - open - 2));
  // As in adc[0].
  return parse_unsigned(unit) ? std::string_view() : unit;
}

}  // namespace bbox::fields
