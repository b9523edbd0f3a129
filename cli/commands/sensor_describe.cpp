#include "cli/commands/sensor_describe.h"

#include <fnmatch.h>

#include "cli/client/sensor_lookup.h"
#include "cli/commands/commands.h"
#include "cli/commands/description_options.h"
#include "cli/output.h"
#include "cli/queries/payload_reader.h"
#include "cli/queries/reading_printer.h"

namespace bbox::cli {
namespace {

using fields::Description;

// Of so many sensors, it looks at so many of the newest readings.
constexpr size_t kSensorsTried = 8;
constexpr size_t kReadingsTried = 2'000;

struct DescribeArguments {
  Access access;
  std::vector<std::string> names;
  std::string group;
  std::string pattern;
  DescriptionOptions options;
};

// Sensors that are to get the same description.
struct Alike {
  Bytes ids;
  // The full names of the first few that have readings.
  std::vector<std::string> heard;
};
using ByGroupAndDescription = std::map<std::pair<std::string, Bytes>, Alike>;

Result<ByGroupAndDescription> choose_sensors(const DescribeArguments& arguments, Session& session) {
  ByGroupAndDescription chosen;
  const msp::Node& peer = *BBOX_TRY(session.best_peer(arguments.group));
  const auto add = [&](const json::value& sensor) -> Result<void> {
    const Description description = BBOX_TRY(
        arguments.options.applied_to(fields::description_from(value_at(sensor, "description"))));
    Alike& alike = chosen[{text_at(sensor, "group"), description.SerializeAsString()}];
    alike.ids += from_hex(text_at(sensor, "id")).value_or("");
    if (number_at(sensor, "readings") > 0 && alike.heard.size() < kSensorsTried)
      alike.heard.push_back(full_name_in(sensor));
    return {};
  };
  std::vector<std::string> names;
  for (const std::string& name : arguments.names) {
    const bool bare = name.find('/') == std::string::npos;
    names.push_back(bare && !arguments.group.empty() ? arguments.group + "/" + name : name);
  }
  Result<void> added;
  if (!arguments.pattern.empty()) {
    BBOX_TRY(for_each_sensor(session, peer, "", SIZE_MAX, [&](const json::value& sensor) {
      if (text_at(sensor, "group") != arguments.group ||
          ::fnmatch(arguments.pattern.c_str(), text_at(sensor, "name").c_str(), 0) != 0)
        return true;
      // The list does not have the description that is to be changed.
      if (!arguments.options.has_format) names.push_back(full_name_in(sensor));
      if (arguments.options.has_format) added = add(sensor);
      return static_cast<bool>(added);
    }));
  }
  BBOX_TRY(added);
  for (const std::string& name : names)
    BBOX_TRY(add(BBOX_TRY(session.ask(peer, sensor_route(name)))));
  if (chosen.empty())
    return fail("no sensor of {} has a name like \"{}\"", arguments.group, arguments.pattern);
  return chosen;
}

// Each sensor's newest first, and decrypted.
Result<json::array> newest_readings(const Access& access, Session& session, const Alike& alike) {
  json::array readings;
  const Credentials credentials = BBOX_TRY(access.credentials());
  for (const std::string& name : alike.heard) {
    const PayloadKeys keys(BBOX_TRY(sensor_details(session, name)), credentials);
    const auto page = session.ask(
        *BBOX_TRY(session.best_peer()),
        fmt::format("{}/readings?order=desc&limit={}", sensor_route(name), kReadingsTried));
    for (json::value reading : page ? array_at(*page, "readings") : json::array()) {
      if (flag_at(reading, "encrypted")) keys.decrypt(reading.as_object());
      readings.push_back(std::move(reading));
    }
  }
  return readings;
}

// Takes the order of day and month from the readings if they show it, and otherwise asks.
Result<void> settle_date_order(const json::array& readings, Description& description) {
  if (description.time_fields().empty() || description.date_order() != Description::ORDER_UNKNOWN)
    return {};
  const auto decoder_for = [&](Description::DateOrder order) {
    Description changed = description;
    changed.set_date_order(order);
    return fields::Decoder::of(changed);
  };
  fields::Decoder day_first = BBOX_TRY(decoder_for(Description::DMY));
  fields::Decoder month_first = BBOX_TRY(decoder_for(Description::MDY));
  std::set<Description::DateOrder> shown;
  const json::value* ambiguous = nullptr;
  for (const json::value& reading : readings) {
    const std::optional<Timestamp> one = decode_reading(day_first, reading).time;
    const std::optional<Timestamp> other = decode_reading(month_first, reading).time;
    if (one != other) ambiguous = &reading;
    if (one.has_value() != other.has_value())
      shown.insert(one ? Description::DMY : Description::MDY);
  }
  if (shown.size() == 1) description.set_date_order(*shown.begin());
  if (shown.size() == 1 || ambiguous == nullptr) return {};
  return fail(
      "the readings do not tell whether the day or the month comes first, as in \"{}\"; give "
      "--date-order dmy or --date-order mdy",
      text_at(*ambiguous, "text"));
}

Result<void> show_effect(const json::array& readings, const Description& description) {
  if (readings.empty()) return {};
  fields::Decoder decoder = BBOX_TRY(fields::Decoder::of(description));
  json::value newest = readings.front();
  const fields::Decoded& decoded = decode_reading(decoder, newest);
  add_fields(decoded, newest.as_object());
  const std::string which =
      fmt::format("reading {} of {}", number_at(newest, "index"), text_at(newest, "sensor"));
  if (!decoded.problem.empty()) {
    note("warning: {} cannot be decoded: {}", which, decoded.problem);
    return {};
  }
  note("{} is now: {}{}", which, decoded.time ? to_rfc3339(*decoded.time) + "  " : "",
       fields_text(newest));
  if (!decoded.time && !description.time_fields().empty())
    note("warning: it has no field \"{}\", and goes by when it was heard",
         description.time_fields(0));
  return {};
}

Result<void> describe_sensors(const DescribeArguments& arguments) {
  if (arguments.names.empty() && arguments.pattern.empty())
    return fail(Error::usage, "give NAME, or --group and --match");
  if (!arguments.options.has_format && arguments.options.given.ByteSizeLong() == 0)
    return fail(Error::usage, "give --format, or an option that changes the description");
  if (arguments.options.has_format) BBOX_TRY(arguments.options.applied_to());
  Session session = BBOX_TRY(arguments.access.open());
  BBOX_TRY(session.config().require_rules(msp::kKeyedRules, "a description"));
  if (!arguments.group.empty()) BBOX_TRY(session.config().require_group(arguments.group));
  for (const auto& [key, alike] : BBOX_TRY(choose_sensors(arguments, session))) {
    const auto& [group, bytes] = key;
    Description description = BBOX_TRY(fields::parse_description(bytes));
    const json::array readings = BBOX_TRY(newest_readings(arguments.access, session, alike));
    BBOX_TRY(settle_date_order(readings, description));
    const Height height =
        BBOX_TRY(commit_description(arguments.access, session, group, alike.ids, description));
    say("described {} of {} in block {}: {}",
        count_of(alike.ids.size() / SensorId::kSize, "sensor"), group, height,
        summary_of(description));
    BBOX_TRY(show_effect(readings, description));
  }
  return {};
}

}  // namespace

Result<Height> commit_description(const Access& access, Session& session, const std::string& group,
                                  ByteView ids, const Description& description) {
  constexpr size_t kAtOnce = 100'000 * SensorId::kSize;
  Height height;
  for (size_t first = 0; first < ids.size(); first += kAtOnce) {
    pb::Payload payload;
    payload.mutable_sensors()->set_group(group);
    payload.mutable_sensors()->set_description(description.SerializeAsString());
    payload.mutable_sensors()->set_described(Bytes(ids.substr(first, kAtOnce)));
    height = BBOX_TRY(sign_and_commit({access, {}}, session, std::move(payload))).value_or(height);
  }
  return height;
}

void declare_sensor_describe(const Command& sensor) {
  const auto arguments = std::make_shared<DescribeArguments>();
  const Command command = sensor.command(
      "describe", "Say how to read sensors' payloads; without --format, change what was said",
      "bbox sensor describe boiler --format delimited --columns time,t --time-field time --unit "
      "t=°C "
      "--cluster plant",
      [arguments] { return describe_sensors(*arguments); });
  command.texts("NAME", "", arguments->names, "The sensors' names");
  const Option group = command.text("--group", "GROUP", arguments->group, "Their group");
  command
      .text("--match", "PATTERN", arguments->pattern,
            "Every sensor of the group with such a name, as in 'hall-*' or '*'")
      .needs(group);
  arguments->options.declare(command, "--encoding,--payload-encoding");
  arguments->access.declare(command);
}

}  // namespace bbox::cli
