#include "cli/settings/simulation_settings.h"

#include "cli/settings/node_settings.h"

namespace bbox::cli {
namespace {

Result<void> read_header_keys(const Yaml& yaml, SimulationSettings& simulation) {
  fields::Description& description = simulation.description;
  BBOX_TRY(yaml["header"].read(simulation.replay.has_header, &Yaml::flag));
  BBOX_TRY(yaml["encoding"].read(simulation.replay.encoding, &Yaml::text));
  BBOX_TRY(yaml["time_zone"].read(*description.mutable_time_zone(), &Yaml::text));
  if (const Yaml order = yaml["date_order"]; order.present())
    description.set_date_order(
        BBOX_TRY(order.blame(fields::parse_date_order(BBOX_TRY(order.text())))));
  if (const Yaml mark = yaml["decimal"]; mark.present())
    description.set_decimal(BBOX_TRY(mark.blame(fields::parse_decimal(BBOX_TRY(mark.text())))));
  for (const char* key : {"header", "encoding"}) {
    if (yaml[key].present() && simulation.replay.path.empty())
      return yaml[key].error("it goes only with replay");
  }
  for (const char* key : {"time_zone", "date_order", "decimal"}) {
    if (yaml[key].present() && !simulation.replay.has_header)
      return yaml[key].error("it goes only with header");
  }
  return {};
}

}  // namespace

Result<SimulationSettings> SimulationSettings::load(const Path& file, bool overrides) {
  Yaml yaml = BBOX_TRY(load_settings(file));
  BBOX_TRY(check_role(yaml, "sensor-sim"));
  const std::vector<std::string> keys{"version",  "role",      "cluster",    "profile",  "group",
                                      "to",       "sensors",   "prefix",     "state",    "replay",
                                      "name",     "skip",      "rate",       "duration", "loss",
                                      "seal",     "encrypted", "keyed",      "wait",     "header",
                                      "encoding", "time_zone", "date_order", "decimal"};
  yaml = BBOX_TRY(with_keys(yaml, keys, overrides));
  if (yaml["cluster"].present() == yaml["profile"].present())
    return yaml.error("give one of the keys cluster and profile");
  SimulationSettings simulation;
  bool seal = true;
  BBOX_TRY(yaml["cluster"].read(simulation.cluster, &Yaml::path));
  BBOX_TRY(yaml["profile"].read(simulation.profile, &Yaml::path));
  BBOX_TRY(yaml["group"].read(simulation.group, &Yaml::text));
  for (const Yaml& item : yaml["to"].items())
    simulation.receivers.push_back(BBOX_TRY(item.address()));
  BBOX_TRY(yaml["sensors"].read(simulation.fleet.sensors, &Yaml::integer, 1U,
                                sim::FleetPlan::kMaxSensors));
  BBOX_TRY(yaml["prefix"].read(simulation.fleet.prefix, &Yaml::text));
  BBOX_TRY(yaml["replay"].read(simulation.replay.path, &Yaml::path));
  BBOX_TRY(yaml["state"].read(simulation.state, &Yaml::path));
  if (!simulation.replay.path.empty() && simulation.state.empty())
    simulation.name = BBOX_TRY(yaml["name"].text());
  BBOX_TRY(yaml["skip"].read(simulation.replay.skip, &Yaml::integer, 0U, UINT32_MAX));
  BBOX_TRY(read_header_keys(yaml, simulation));
  BBOX_TRY(yaml["rate"].read(simulation.fleet.rate, &Yaml::number, sim::FleetPlan::kMinRate,
                             sim::FleetPlan::kMaxRate));
  BBOX_TRY(yaml["duration"].read(simulation.fleet.duration, &Yaml::duration));
  BBOX_TRY(yaml["loss"].read(simulation.loss, &Yaml::number, 0, 1));
  BBOX_TRY(yaml["seal"].read(seal, &Yaml::flag));
  BBOX_TRY(yaml["encrypted"].read(simulation.fleet.encrypted, &Yaml::flag));
  BBOX_TRY(yaml["wait"].read(simulation.wait, &Yaml::flag));
  BBOX_TRY(yaml["keyed"].read(simulation.fleet.keyed, &Yaml::flag));
  if (simulation.fleet.keyed && !seal) return yaml["seal"].error("a keyed sensor always seals");
  simulation.fleet.plain = !seal;

  const bool replays = !simulation.replay.path.empty();
  for (const char* key : replays ? std::array{"sensors", "prefix"} : std::array{"name", "skip"}) {
    if (yaml[key].present())
      return yaml[key].error(replays ? "it does not go with replay" : "it goes only with replay");
  }
  for (const char* key : {"sensors", "prefix", "name", "seal", "group", "encrypted", "keyed"}) {
    if (yaml[key].present() && !simulation.state.empty())
      return yaml[key].error("it does not go with state");
  }
  return simulation;
}

}  // namespace bbox::cli
