// Makes the sensors of a simulated run, and works out their pace.
#pragma once

#include "ledger/blocks/enrolment.h"
#include "sensor-sim/broadcast.h"
#include "sensor-sim/gauge.h"

namespace bbox::sim {

struct FleetPlan {
  static constexpr uint64_t kMaxSensors = 1'000'000;
  static constexpr double kMinRate = 0.001;
  static constexpr double kMaxRate = 10'000'000;

  uint64_t sensors = 10;
  // Starts the sensors' names. Empty: a random one, so that runs do not collide.
  std::string prefix;
  // Frames a second, of the whole fleet. 0: one for each sensor, or 5,000 in a replay.
  double rate = 0;
  std::optional<Duration> duration;
  bool plain = false;
  bool encrypted = false;
  bool keyed = false;
  Attack attack = Attack::none;

  uint8_t flags() const { return ledger::flags_of(!plain, encrypted, keyed); }
  bool attacked() const { return attack != Attack::none; }
  // `replay_lines` is 0 unless a file is replayed.
  Pace pace(size_t replay_lines) const;
  Attacker attacker(Pace pace) const;
};

struct FleetGroup {
  std::string name;
  // Used only by sensors that encrypt.
  SecretKey key;
};

// Sensors with plausible values, dealt to the groups in turn, whose chains last for so many frames
// in all.
std::vector<Sensor> make_fleet(const FleetPlan& plan, std::span<const FleetGroup> groups,
                               uint64_t frames);
// A device for so many frames, on a new chain.
Device make_device(const FleetPlan& plan, const FleetGroup& group, uint64_t frames);

// Each is a Sensor::read. The lines must outlive it, and be no fewer than the frames.
std::function<Bytes()> read_gauge(Gauge gauge);
std::function<Bytes()> read_lines(std::span<const Bytes> lines);

// Adds the device, under this name.
void add_enrolment(const std::string& name, const Device& device, ledger::Enrolments& enrolments);

}  // namespace bbox::sim
