#include "cli/commands/reading_printer.h"

#include "cli/output.h"
#include "core/strings.h"
#include "core/text/csv.h"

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

}  // namespace

void ReadingPrinter::print_heading() const {
  if (format == "table") {
    write_reading_row(sensor_column(many, "SENSOR"),
                      {"INDEX", "RECEIVED", "STATUS", "WITNESSES", "BLOCK", "PAYLOAD"});
  }
  if (format == "csv")
    write_output("sensor,index,received_at,status,late,witnesses,block,text,payload\n");
}

Result<void> ReadingPrinter::print(const std::string& group, json::object reading) const {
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
    write_reading_row(sensor_column(many, name),
                      {number("index"), text_at(value, "received_at"),
                       text_at(value, "status") + (late ? " (late)" : ""), number("witnesses"),
                       number("block"), encrypted ? "(encrypted)" : *payload});
  } else {
    write_csv({name, number("index"), text_at(value, "received_at"), text_at(value, "status"),
               late ? "true" : "false", number("witnesses"), number("block"),
               text_at(value, "text"), text_at(value, "payload")});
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
