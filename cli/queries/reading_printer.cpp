#include "cli/queries/reading_printer.h"

#include "cli/output.h"
#include "core/strings.h"
#include "core/text/csv.h"
#include "core/text/json_text.h"

namespace bbox::cli {
namespace {

void write_csv(std::vector<std::string> fields) {
  for (std::string& field : fields) field = csv_field(field);
  write_output(join(fields, ",") + "\n");
}

// Columns have fixed widths, since rows are printed as they come.
std::string sensor_column(bool many, std::string_view name) {
  return many ? fmt::format("{:32}  ", name) : "";
}

void write_reading_row(std::string_view sensor, const std::array<std::string, 6>& cells) {
  const auto& [index, received, status, witnesses, block, payload] = cells;
  say("{}{:>10}  {:24}  {:15}  {:>9}  {:>8}  {}", sensor, index, received, status, witnesses, block,
      payload);
}

void write_gap_row(std::string_view sensor, const std::array<std::string, 5>& cells) {
  const auto& [first, last, missing, after, before] = cells;
  say("{}{:>10}  {:>10}  {:>10}  {:24}  {}", sensor, first, last, missing, after, before);
}

const std::vector<std::string> kCsvHeadings{"sensor",    "index", "received_at", "status", "late",
                                            "witnesses", "block", "text",        "payload"};

std::string cell_of(const json::value& value) {
  return value.is_string() ? std::string(value.get_string()) : json_text(value);
}

// One line for each time that the payload has.
void write_csv(const std::vector<std::string>& cells, std::span<const std::string> columns,
               const fields::Decoded& decoded) {
  for (const fields::Row& row : rows_of(decoded)) {
    std::vector<std::string> line = cells;
    line.push_back(row.time ? to_rfc3339(*row.time) : "");
    line.resize(line.size() + columns.size());
    for (const fields::Field* field : row.fields) {
      const auto place =
          static_cast<size_t>(std::ranges::find(columns, field->name) - columns.begin());
      if (place < columns.size()) line[cells.size() + 1 + place] = cell_of(value_of(*field));
    }
    write_csv(std::move(line));
  }
}

}  // namespace

std::string fields_text(const json::value& reading) {
  std::vector<std::string> parts;
  if (const json::object* fields = value_at(reading, "fields").if_object()) {
    for (const auto& [key, value] : *fields) {
      const std::string name = key;
      std::string unit = text_at(value_at(reading, "units"), name);
      if (unit == fields::unit_in_heading(name)) unit.clear();
      parts.push_back(
          fmt::format("{}={}{}{}", name, cell_of(value), unit.empty() ? "" : " ", unit));
    }
  }
  return join(parts, "  ");
}

void ReadingPrinter::print_heading() const {
  if (format == "table") {
    write_reading_row(sensor_column(many, "SENSOR"), {"INDEX", "RECEIVED", "STATUS", "WITNESSES",
                                                      "BLOCK", columns ? "FIELDS" : "PAYLOAD"});
  }
  if (format != "csv") return;
  std::vector<std::string> headings = kCsvHeadings;
  if (columns) headings.emplace_back("time");
  for (std::string name : columns.value_or(std::vector<std::string>())) {
    while (std::ranges::count(headings, name) != 0) name += "_value";
    headings.push_back(std::move(name));
  }
  write_csv(std::move(headings));
}

Result<void> ReadingPrinter::print(const std::string& group, json::object reading,
                                   const fields::Decoded* decoded) const {
  if (decoded != nullptr && format != "csv") add_fields(*decoded, reading);
  if (many) reading["group"] = group;
  if (!many) reading.erase("group");
  const json::value value = std::move(reading);
  if (format == "jsonl") {
    write_json(value);
    return {};
  }
  const auto payload = from_base64(text_at(value, "payload"));
  if (!payload) return fail("the peer sent a payload that is not base64");
  const auto number = [&](std::string_view key) { return std::to_string(number_at(value, key)); };
  const std::string name = (many ? group + "/" : "") + text_at(value, "sensor");
  const bool late = flag_at(value, "late");
  const bool encrypted = flag_at(value, "encrypted");
  if (encrypted && format == "raw")
    return fail("the payloads are encrypted; name the group key under group_keys in the profile");
  if (format == "raw") {
    write_output(*payload + "\n");
  } else if (format == "table") {
    std::string shown = encrypted ? "(encrypted)" : *payload;
    if (decoded != nullptr && decoded->problem.empty())
      shown = (decoded->time ? to_rfc3339(*decoded->time) + "  " : "") + fields_text(value);
    write_reading_row(sensor_column(many, name),
                      {number("index"), text_at(value, "received_at"),
                       text_at(value, "status") + (late ? " (late)" : ""), number("witnesses"),
                       number("block"), shown});
  } else {
    const std::vector<std::string> cells{name,
                                         number("index"),
                                         text_at(value, "received_at"),
                                         text_at(value, "status"),
                                         late ? "true" : "false",
                                         number("witnesses"),
                                         number("block"),
                                         text_at(value, "text"),
                                         text_at(value, "payload")};
    decoded != nullptr&& columns ? write_csv(cells, *columns, *decoded) : write_csv(cells);
  }
  return {};
}

void ReadingPrinter::print_gap_heading() const {
  if (format == "table")
    write_gap_row(sensor_column(many, "SENSOR"), {"FIRST", "LAST", "MISSING", "AFTER", "BEFORE"});
  if (format == "csv") write_output("sensor,first,last,missing,after,before\n");
}

void ReadingPrinter::print(const std::string& group, const std::string& sensor,
                           const Gap& gap) const {
  const uint64_t missing = gap.last - gap.first + 1;
  const std::string name = many ? group + "/" + sensor : sensor;
  const std::array cells{std::to_string(gap.first), std::to_string(gap.last),
                         std::to_string(missing), gap.after, gap.before};
  if (format == "jsonl") {
    write_json({{"sensor", sensor},
                {"group", group},
                {"first", gap.first},
                {"last", gap.last},
                {"missing", missing},
                {"after", gap.after.empty() ? json::value() : json::value(gap.after)},
                {"before", gap.before}});
  } else if (format == "csv") {
    write_csv({name, cells[0], cells[1], cells[2], gap.after, gap.before});
  } else if (format == "raw") {
    say("{}{}-{}", many ? name + " " : "", gap.first, gap.last);
  } else {
    write_gap_row(sensor_column(many, name), cells);
  }
}

}  // namespace bbox::cli
