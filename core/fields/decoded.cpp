#include "core/fields/decoded.h"

#include <charconv>
#include <cmath>
#include <map>

#include <boost/json/value.hpp>

#include "core/strings.h"

namespace bbox::fields {

void Field::set(const Number& number) {
  kind = Kind::number;
  value = number.value;
  if (!number.digits.empty()) text = number.digits;
  if (!number.unit.empty()) unit = number.unit;
}

void Field::set_flag(bool on) {
  kind = Kind::flag;
  value = on ? 1 : 0;
}

void Field::set_text(std::string_view said) {
  kind = Kind::text;
  text = said;
  const auto number = read_number(trim(said), Description::DECIMAL_UNKNOWN);
  if (number && number->unit.empty()) value = number->value;
}

Field* Decoded::add(std::string_view name) {
  if (!wants(name) || count_ == kMaxFields) return nullptr;
  if (count_ == fields_.size()) fields_.emplace_back();
  Field& field = fields_[count_++];
  if (field.name != name) field.name = name;
  field.unit.clear();
  field.text.clear();
  field.value.reset();
  field.time.reset();
  return &field;
}

void Decoded::clear(std::string_view why) {
  count_ = 0;
  time.reset();
  problem = why;
}

boost::json::value value_of(const Field& field) {
  if (field.kind == Field::Kind::flag) return field.value == 1.0;
  if (field.kind == Field::Kind::number && field.text.empty()) return field.value.value_or(0);
  if (field.kind == Field::Kind::number) {
    const std::string_view digits = field.text;
    if (const auto whole = parse_unsigned(digits)) return *whole;
    int64_t negative = 0;
    if (std::from_chars(digits.begin(), digits.end(), negative).ec == std::errc()) return negative;
  }
  return boost::json::string(field.text);
}

std::vector<Row> rows_of(const Decoded& decoded) {
  std::map<std::optional<Timestamp>, std::vector<const Field*>> by_time;
  for (const Field& field : decoded.fields()) by_time[field.time].push_back(&field);
  std::vector<Row> rows;
  rows.reserve(by_time.size());
  for (auto& [time, fields] : by_time) rows.push_back({time, std::move(fields)});
  if (rows.empty()) rows.push_back({decoded.time, {}});
  return rows;
}

void add_fields(const Decoded& decoded, boost::json::object& reading) {
  boost::json::object latest;
  boost::json::object units;
  boost::json::array samples;
  const std::vector<Row> rows = rows_of(decoded);
  for (const Row& row : rows) {
    boost::json::object values;
    for (const Field* field : row.fields) {
      latest[field->name] = value_of(*field);
      if (rows.size() > 1) values[field->name] = value_of(*field);
      if (!field->unit.empty()) units[field->name] = field->unit;
    }
    if (rows.size() > 1 && row.time)
      samples.push_back({{"time", to_rfc3339(*row.time)}, {"fields", std::move(values)}});
  }
  if (decoded.time) reading["time"] = to_rfc3339(*decoded.time);
  reading["fields"] = std::move(latest);
  if (!units.empty()) reading["units"] = std::move(units);
  if (!samples.empty()) reading["samples"] = std::move(samples);
  if (!decoded.problem.empty()) reading["problem"] = decoded.problem;
}

}  // namespace bbox::fields
