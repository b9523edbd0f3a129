#include "cli/client/sensor_lookup.h"
#include "cli/commands/commands.h"
#include "cli/commands/description_options.h"
#include "cli/output.h"
#include "cli/queries/payload_reader.h"
#include "cli/queries/reading_printer.h"

namespace bbox::cli {
namespace {

struct SensorQueryArguments {
  QuerySource source;
  std::string name;
  std::string group;
  bool json = false;
  bool latest = false;
};

std::string time_at(const json::value& sensor, std::string_view key) {
  const std::string time = text_at(sensor, key);
  return time.empty() ? "-" : time.substr(0, time.find('.')) + "Z";
}

std::string state_of(const json::value& sensor) {
  if (flag_at(sensor, "revoked")) return "revoked";
  return number_at(sensor, "keys_left") == 0 ? "spent" : "active";
}

std::string kind_of(const json::value& sensor) {
  if (flag_at(sensor, "keyed")) return "keyed";
  return flag_at(sensor, "sealed") ? "sealed" : "plain";
}

// A peer cannot decode what is encrypted.
Result<std::string> values_in(json::value latest, const json::value& sensor,
                              PayloadReader& payloads) {
  if (flag_at(latest, "encrypted")) {
    latest.as_object()["group"] = text_at(sensor, "group");
    BBOX_TRY(payloads.decrypt(latest));
    add_fields(*BBOX_TRY(payloads.decode(latest)), latest.as_object());
  }
  const std::string values = fields_text(latest);
  if (!values.empty()) return values;
  return text_at(latest, "text").empty() ? "-" : text_at(latest, "text");
}

Result<void> list_sensors(const SensorQueryArguments& arguments) {
  const auto queries = BBOX_TRY(LedgerQueries::open(arguments.source, arguments.group));
  PayloadReader payloads(*queries);
  json::array sensors;
  std::vector<std::vector<std::string>> rows{
      {"SENSOR", "GROUP", "STATE", "READINGS", "LAST HEARD", "KEYS LEFT", "EXPECTED END", "KIND"}};
  if (arguments.latest) rows.front().emplace_back("LATEST");
  const std::string target =
      fmt::format("/v1/sensors?limit=5000&group={}{}", net::percent_encode(arguments.group),
                  arguments.latest ? "&latest=true" : "");
  BBOX_TRY(queries->each(target, "sensors", [&](const json::value& sensor) -> Result<void> {
    if (arguments.json) {
      sensors.push_back(sensor);
      return {};
    }
    rows.push_back({text_at(sensor, "name"), text_at(sensor, "group"), state_of(sensor),
                    std::to_string(number_at(sensor, "readings")), time_at(sensor, "last_heard"),
                    std::to_string(number_at(sensor, "keys_left")), time_at(sensor, "expected_end"),
                    kind_of(sensor)});
    if (arguments.latest)
      rows.back().push_back(BBOX_TRY(values_in(value_at(sensor, "latest"), sensor, payloads)));
    return {};
  }));
  arguments.json ? write_json({{"sensors", std::move(sensors)}}) : write_table(rows);
  return {};
}

Result<void> show_sensor(const SensorQueryArguments& arguments) {
  const auto queries = BBOX_TRY(LedgerQueries::open(arguments.source));
  const json::value sensor = BBOX_TRY(queries->ask(sensor_route(arguments.name)));
  if (arguments.json) {
    write_json(sensor);
    return {};
  }
  const auto number = [&](std::string_view key) { return std::to_string(number_at(sensor, key)); };
  write_table({{"sensor", text_at(sensor, "group") + "/" + text_at(sensor, "name")},
               {"state", state_of(sensor)},
               {"frames", kind_of(sensor) + (flag_at(sensor, "encrypted") ? ", encrypted" : "")},
               {"public key", text_at(sensor, "public_key")},
               {"chains", std::to_string(array_at(sensor, "chains").size())},
               {"readings", number("readings")},
               {"newest index", number("newest_index")},
               {"last heard", time_at(sensor, "last_heard")},
               {"keys left", number("keys_left") + " of " + number("length")},
               {"expected end", time_at(sensor, "expected_end")}});
  if (const json::value& description = value_at(sensor, "description"); !description.is_null())
    say("read as {}", summary_of(fields::description_from(description)));
  return {};
}

}  // namespace

void declare_sensor_queries(const Command& sensor) {
  const auto arguments = std::make_shared<SensorQueryArguments>();
  const Command list = sensor.command(
      "list", "List sensors, with when each was last heard and will run out",
      "bbox sensor list --cluster plant", [arguments] { return list_sensors(*arguments); });
  list.text("--group", "GROUP", arguments->group, "Only this group's");
  list.flag("--latest", arguments->latest, "With the fields of each one's latest reading");
  const Command show =
      sensor.command("show", "Show one sensor", "bbox sensor show boiler --cluster plant",
                     [arguments] { return show_sensor(*arguments); });
  show.text("NAME", "", arguments->name, "Its name, or group/name").required();
  for (const Command& command : {list, show}) {
    command.flag("--json", arguments->json, "Print JSON");
    arguments->source.declare(command);
  }
}

}  // namespace bbox::cli
