#include "cli/settings/simulation_settings.h"

#include "cli/settings/node_settings.h"

namespace bbox::cli {

Result<SimulationSettings> SimulationSettings::load(const Path& file, bool overrides) {
  Yaml yaml = BBOX_TRY(load_settings(file));
  BBOX_TRY(check_role(yaml, "sensor-sim"));
  const std::vector<std::string> keys{"version", "role",      "cluster", "profile",  "group",
                                      "to",      "sensors",   "prefix",  "state",    "replay",
                                      "name",    "skip",      "rate",    "duration", "loss",
                                      "seal",    "encrypted", "keyed",   "wait"};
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
  BBOX_TRY(yaml["replay"].read(simulation.replay, &Yaml::path));
  BBOX_TRY(yaml["state"].read(simulation.state, &Yaml::path));
  if (!simulation.replay.empty() && simulation.state.empty())
    simulation.name = BBOX_TRY(yaml["name"].text());
  BBOX_TRY(yaml["skip"].read(simulation.skip, &Yaml::integer, 0U, UINT32_MAX));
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

  const bool replays = !simulation.replay.empty();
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
