#include "cli/commands/commands.h"
#include "cli/commands/description_options.h"
#include "cli/commands/simulation.h"
#include "cli/receivers.h"

namespace bbox::cli {

void declare_sensor_sim(const Command& bbox) {
  const auto simulation = std::make_shared<SimulationSettings>();
  SimulationSettings& run = *simulation;
  const auto options = std::make_shared<DescriptionOptions>();
  const Command command = bbox.command(
      "sensor-sim", "Enrol simulated sensors and broadcast their readings",
      "bbox sensor-sim --cluster plant --keyed --sensors 30 --rate 300 --duration 10s --wait",
      [simulation, options] {
        simulation->description = options->given;
        return simulate(*simulation);
      });
  declare_access(command, run.cluster, run.profile);
  const Option sensors = command.integer("--sensors", run.fleet.sensors, 1,
                                         sim::FleetPlan::kMaxSensors, "Sensors in the fleet");
  const Option prefix =
      command.text("--prefix", "TEXT", run.fleet.prefix, "Starts their names; random by default");
  const Option replay =
      command.path("--replay", "FILE", run.replay.path, "Send each non-empty line as one reading")
          .excludes(sensors)
          .excludes(prefix);
  const Option name =
      command.text("--name", "NAME", run.name, "The name of the sensor that replays").needs(replay);
  command
      .flag("--resume", run.resume,
            "Go on where Ctrl-C stopped a replay of this file under this name")
      .needs(name);
  command.integer("--skip", run.replay.skip, 0, UINT32_MAX, "Lines to pass over, such as a title")
      .needs(replay);
  command
      .text("--encoding", "NAME", run.replay.encoding,
            "Of the file, if it is not Unicode or windows-1252")
      .needs(replay);
  const Option header =
      command
          .flag("--header", run.replay.has_header,
                "The first line names the columns: describe the sensor by it, and do not send it")
          .needs(replay);
  for (const Option detail : options->declare_details(command)) detail.needs(header);
  command.number(
      "--rate", run.fleet.rate, sim::FleetPlan::kMinRate, sim::FleetPlan::kMaxRate,
      "Readings a second from all sensors together; by default 1 each, or 5000 in a replay");
  command.duration("--duration", run.fleet.duration,
                   "Such as 30s or 5m; by default until Ctrl-C or the end of the file");
  command.number("--loss", run.loss, 0, 1, "The fraction of frames that each peer misses");
  const Option plain = command.flag("--no-seal", run.fleet.plain, "Send plain frames");
  const Option keyed =
      command.flag("--keyed", run.fleet.keyed, "Send keyed frames, which no listener can forge")
          .excludes(plain);
  command.flag("--wait", run.wait, "Exit only once all that was heard is committed");
  const Option group =
      command.text("--group", "GROUP", run.group, "By default the fleet is spread over all groups");
  const Option encrypted =
      command.flag("--encrypted", run.fleet.encrypted, "Encrypt payloads under the group key");
  const Option receivers = declare_receivers(command, run.receivers);
  const Option attack =
      command
          .parsed("--attack", sim::attack_names("|"), run.fleet.attack, sim::parse_attack,
                  "Attack the simulated sensors in a local cluster, and report what the ledger "
                  "made of it")
          .excludes(receivers);
  const Option state =
      command.path("--state", "FILE", run.state,
                   "Act as the one sensor that bbox sensor provision made this for");
  for (const Option other : {sensors, prefix, name, plain, keyed, group, encrypted, attack})
    state.excludes(other);
}

}  // namespace bbox::cli
