// Has a fleet of sensors take turns on the air at a steady rate.
#pragma once

#include <functional>
#include <map>
#include <span>
#include <string>

#include "net/stop_signal.h"
#include "sensor-sim/attacker.h"
#include "sensor-sim/device.h"
#include "sensor-sim/radio.h"

namespace bbox::sim {

struct Sensor {
  std::string name;
  std::string group;
  Device device;
  std::function<Bytes()> read;

  // Its readings on the ledger before this run.
  uint64_t earlier = 0;
  uint64_t sent = 0;
  // By at least one receiver.
  uint64_t heard = 0;
};

struct Pace {
  double per_second = 1;  // of the whole fleet
  uint64_t frames = UINT64_MAX;
};

// Returns after the last frame, when a chain is spent, or at the signal. `radios` is by
// group. `save`, for chains that outlive the run, is called between signing frames and sending
// them.
Result<void> broadcast(std::span<Sensor> fleet, std::map<std::string, Radio>& radios, Pace pace,
                       Attacker& attacker, net::StopSignal& signal,
                       const std::function<Result<void>()>& save = nullptr);

}  // namespace bbox::sim
