#include "cli/commands/description_options.h"

#include <boost/json/value.hpp>

#include "core/fields/decoder.h"
#include "core/strings.h"

namespace bbox::cli {

using fields::Description;

std::vector<Option> DescriptionOptions::declare_details(const Command& command) {
  const auto option = [&](const char* name, const char* kind, const char* help, bool repeats,
                          std::function<Result<void>(const std::string&)> take) {
    return command.custom(name, kind, std::move(take), help, repeats);
  };
  return {option("--columns", "A,B", "The names of the columns of delimited text", false,
                 [this](const std::string& list) -> Result<void> {
                   fields::CellSplitter splitter;
                   for (const std::string_view name : splitter.split(list, ',')) {
                     given.add_columns(name.empty()
                                           ? fmt::format("column {}", given.columns_size() + 1)
                                           : std::string(name));
                   }
                   return {};
                 }),
          option("--separator", "CHAR", "Between the columns: , ; | : tab or space", false,
                 [this](const std::string& word) -> Result<void> {
                   given.set_separator(BBOX_TRY(fields::parse_separator(word)));
                   return {};
                 }),
          option("--unit", "F=U", "A field's unit; may be repeated", true,
                 [this](const std::string& pair) -> Result<void> {
                   const size_t mark = pair.rfind('=');
                   if (mark == std::string::npos)
                     return fail("write it as FIELD=UNIT, such as t=°C");
                   Description::Unit& unit = *given.add_units();
                   unit.set_field(std::string(trim(pair.substr(0, mark))));
                   unit.set_unit(std::string(trim(pair.substr(mark + 1))));
                   return {};
                 }),
          option("--time-field", "F",
                 "Holds the sensor's own time; twice for a date and a time of day", true,
                 [this](const std::string& name) -> Result<void> {
                   given.add_time_fields(name);
                   return {};
                 }),
          option("--time-zone", "ZONE",
                 "Of times that name none, such as Europe/Berlin; UTC by default", false,
                 [this](const std::string& name) -> Result<void> {
                   given.set_time_zone(name);
                   return {};
                 }),
          option("--date-order", "dmy|mdy|ymd", "How to read a date such as 05/01/2026", false,
                 [this](const std::string& word) -> Result<void> {
                   given.set_date_order(BBOX_TRY(fields::parse_date_order(word)));
                   return {};
                 }),
          option("--decimal", "point|comma", "How to read a number such as 1,234", false,
                 [this](const std::string& word) -> Result<void> {
                   given.set_decimal(BBOX_TRY(fields::parse_decimal(word)));
                   return {};
                 })};
}

void DescriptionOptions::declare(const Command& command, const std::string& encoding_option) {
  command.custom(
      "--format", "number|delimited|json|senml|lpp|auto",
      [this](const std::string& word) -> Result<void> {
        given.set_format(BBOX_TRY(fields::parse_format(word)));
        has_format = true;
        return {};
      },
      "How to read its payloads");
  declare_details(command);
  command.text(encoding_option, "NAME", *given.mutable_encoding(),
               "Of text in its payloads, such as windows-1252; UTF-8 by default");
}

Result<Description> DescriptionOptions::applied_to(Description present) const {
  if (has_format) present.Clear();
  if (!given.columns().empty()) present.clear_columns();
  if (!given.time_fields().empty()) present.clear_time_fields();
  auto& units = *present.mutable_units();
  const auto is_replaced = [&](const Description::Unit& unit) {
    return std::ranges::count(given.units(), unit.field(), &Description::Unit::field) != 0;
  };
  units.erase(std::ranges::remove_if(units, is_replaced).begin(), units.end());
  present.MergeFrom(given);
  if (!present.columns().empty() && present.format() == Description::GUESS)
    present.set_format(Description::DELIMITED);
  if (const auto usable = check_usable(present); !usable)
    return Error{Error::usage, usable.error().message};
  return present;
}

Result<void> check_usable(const Description& description) {
  BBOX_TRY(fields::parse_description(description.SerializeAsString()));
  BBOX_TRY(fields::Decoder::of(description));
  const std::vector<std::string> columns(description.columns().begin(),
                                         description.columns().end());
  if (columns.empty()) return {};
  if (description.format() != Description::DELIMITED &&
      (description.format() != Description::NUMBER || columns.size() > 1))
    return fail("--columns goes with --format delimited, or names the one field of a number");
  std::vector<std::string> names(description.time_fields().begin(),
                                 description.time_fields().end());
  for (const Description::Unit& unit : description.units()) names.push_back(unit.field());
  for (const std::string& name : names) {
    if (std::ranges::count(columns, name) == 0 && !name.starts_with("column "))
      return fail("\"{}\" is not among the columns {}{}", name, join(columns, ", "),
                  suggestion(name, columns));
  }
  return {};
}

std::string summary_of(const Description& description) {
  const boost::json::object words = fields::to_json(description);
  const auto word = [&](std::string_view key) { return std::string(words.at(key).as_string()); };
  const auto listed = [](const auto& texts, std::string_view separator) {
    return join(std::vector<std::string>(texts.begin(), texts.end()), separator);
  };
  std::vector<std::string> parts{word("format")};
  if (!description.columns().empty())
    parts.push_back("columns " + listed(description.columns(), ", "));
  for (const Description::Unit& unit : description.units())
    parts.push_back(unit.field() + " in " + unit.unit());
  if (!description.time_fields().empty()) {
    parts.push_back(fmt::format("time from {}, in {} unless it names a zone",
                                listed(description.time_fields(), " and "),
                                words.contains("time_zone") ? word("time_zone") : "UTC"));
  }
  if (words.contains("date_order")) parts.push_back("dates as " + word("date_order"));
  if (description.decimal() == Description::COMMA) parts.emplace_back("decimal comma");
  if (words.contains("encoding")) parts.push_back(word("encoding"));
  return join(parts, "; ");
}

}  // namespace bbox::cli
