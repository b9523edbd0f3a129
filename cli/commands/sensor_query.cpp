#include "cli/access.h"
#include "cli/client/sensor_lookup.h"
#include "cli/commands/commands.h"
#include "cli/output.h"

namespace bbox::cli {
namespace {

struct SensorQueryArguments {
  Access access;
  std::string name;
  std::string group;
  bool json = false;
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

Result<void> list_sensors(const SensorQueryArguments& arguments) {
  Session session = BBOX_TRY(arguments.access.open());
  if (!arguments.group.empty()) BBOX_TRY(session.config().require_group(arguments.group));
  const msp::Node* peer = BBOX_TRY(session.best_peer(arguments.group));
  json::array sensors;
  std::vector<std::vector<std::string>> rows{
      {"SENSOR", "GROUP", "STATE", "READINGS", "LAST HEARD", "KEYS LEFT", "EXPECTED END", "KIND"}};
  BBOX_TRY(for_each_sensor(session, *peer, "", SIZE_MAX, [&](const json::value& sensor) {
    if (!arguments.group.empty() && text_at(sensor, "group") != arguments.group) return true;
    if (arguments.json) {
      sensors.push_back(sensor);
    } else {
      rows.push_back({text_at(sensor, "name"), text_at(sensor, "group"), state_of(sensor),
                      std::to_string(number_at(sensor, "readings")), time_at(sensor, "last_heard"),
                      std::to_string(number_at(sensor, "keys_left")),
                      time_at(sensor, "expected_end"), kind_of(sensor)});
    }
    return true;
  }));
  arguments.json ? write_json({{"sensors", std::move(sensors)}}) : write_table(rows);
  return {};
}

Result<void> show_sensor(const SensorQueryArguments& arguments) {
  Session session = BBOX_TRY(arguments.access.open());
  const json::value sensor = BBOX_TRY(sensor_details(session, arguments.name));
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
  return {};
}

}  // namespace

void declare_sensor_queries(const Command& sensor) {
  const auto arguments = std::make_shared<SensorQueryArguments>();
  const Command list = sensor.command(
      "list", "List sensors, with when each was last heard and will run out",
      "bbox sensor list --cluster plant", [arguments] { return list_sensors(*arguments); });
  list.text("--group", "GROUP", arguments->group, "Only this group's");
  const Command show =
      sensor.command("show", "Show one sensor", "bbox sensor show boiler --cluster plant",
                     [arguments] { return show_sensor(*arguments); });
  show.text("NAME", "", arguments->name, "Its name, or group/name").required();
  for (const Command& command : {list, show}) {
    command.flag("--json", arguments->json, "Print JSON");
    arguments->access.declare(command);
  }
}

}  // namespace bbox::cli
