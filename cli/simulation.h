// A run of simulated sensors against a live network, from flags or from a YAML file.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "cli/access.h"
#include "sensor-sim/attacker.h"

namespace bbox::cli {

struct Simulation {
  static constexpr uint64_t kMaxSensors = 1'000'000;
  static constexpr double kMinRate = 0.001;
  static constexpr double kMaxRate = 10'000'000;

  static Result<Simulation> load(const Path& file, bool overrides = false);

  Access access;
  // Empty: every group that the identity administers. A replay takes the first.
  std::string group;
  // Empty: the UDP addresses of each group's peers.
  std::vector<Address> receivers;

  uint64_t sensors = 10;
  // Starts the sensors' names. Empty: a random one, so that runs do not collide.
  std::string prefix;

  // Of a sensor that is already enrolled, which then is the whole fleet.
  Path state;

  Path replay;
  std::string name;
  uint64_t skip = 0;

  // Frames a second, of the whole fleet. 0: one for each sensor, or 5,000 in a replay.
  double rate = 0;
  std::optional<Duration> duration;
  double loss = 0;
  bool plain = false;
  bool encrypted = false;
  bool wait = false;
  sim::Attack attack = sim::Attack::none;
};

// Makes the sensors and enrols them, unless there is a state, and broadcasts.
Result<void> simulate(const Simulation& simulation);

}  // namespace bbox::cli
