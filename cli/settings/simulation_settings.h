// A run of simulated sensors, from the flags of bbox sensor-sim or the YAML file of that role.
#pragma once

#include "core/address.h"
#include "core/fields/description.h"
#include "sensor-sim/fleet.h"
#include "sensor-sim/replay.h"

namespace bbox::cli {

struct SimulationSettings {
  static Result<SimulationSettings> load(const Path& file, bool overrides = false);

  // One of the two.
  Path cluster;
  Path profile;
  // Empty: every group that the identity administers. A replay takes the first.
  std::string group;
  // Empty: the UDP addresses of each group's peers.
  std::vector<Address> receivers;

  sim::FleetPlan fleet;
  // Of a sensor that is already enrolled, which then is the whole fleet.
  Path state;

  sim::ReplayFile replay;
  std::string name;
  // Goes on with a replay under that name that was interrupted.
  bool resume = false;
  // What its header and rows are not to decide.
  fields::Description description;

  double loss = 0;
  bool wait = false;
};

}  // namespace bbox::cli
