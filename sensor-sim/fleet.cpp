#include "sensor-sim/fleet.h"

#include <algorithm>
#include <cmath>

namespace bbox::sim {
namespace {

constexpr double kReplayRate = 5'000;
constexpr double kAttackedRate = 200;
constexpr Duration kAttackDuration = 2s;
constexpr double kFloodRate = 50'000;
// A flood needs chains with room for large gaps.
constexpr uint64_t kFloodedKeys = 1 << 24;
// A run without an end gets as many keys, over all its chains, as take about a second to make.
constexpr uint64_t kOpenEndedKeys = 1 << 24;

}  // namespace

Pace FleetPlan::pace(size_t replay_lines) const {
  const bool replays = replay_lines > 0;
  Pace pace{rate, replays ? replay_lines : std::max(kOpenEndedKeys, 1'000 * sensors)};
  if (pace.per_second == 0 && attacked()) pace.per_second = kAttackedRate;
  if (pace.per_second == 0) pace.per_second = replays ? kReplayRate : static_cast<double>(sensors);
  if (duration || (attacked() && !replays)) {
    const std::chrono::duration<double> seconds = duration.value_or(kAttackDuration);
    const auto frames = static_cast<uint64_t>(std::llround(pace.per_second * seconds.count()));
    pace.frames = replays ? std::min(pace.frames, frames) : frames;
  }
  return pace;
}

Attacker FleetPlan::attacker(Pace pace) const {
  return {attack, std::min(kFloodRate / pace.per_second, 1'000.0), random_seed()};
}

Device make_device(const FleetPlan& plan, const FleetGroup& group, uint64_t frames) {
  const auto length = static_cast<uint32_t>(std::clamp<uint64_t>(frames, 1, UINT32_MAX - 1) + 1);
  return {ChainKey::read(secure_random(ChainKey::kSize)), length, plan.flags(), group.key};
}

std::vector<Sensor> make_fleet(const FleetPlan& plan, std::span<const FleetGroup> groups,
                               uint64_t frames) {
  const std::string prefix = plan.prefix.empty() ? "sim" + to_hex(secure_random(3)) : plan.prefix;
  const size_t digits = std::to_string(plan.sensors).size();
  const uint64_t spare = plan.attack == Attack::flood ? kFloodedKeys : 0;
  Random seeds(random_seed());
  std::vector<Sensor> fleet;
  for (size_t i = 0; i < plan.sensors; ++i) {
    const FleetGroup& group = groups[i % groups.size()];
    const Gauge gauge(i, seeds.next());
    fleet.push_back({fmt::format("{}-{:0{}}-{}", prefix, i + 1, digits, gauge.kind()), group.name,
                     make_device(plan, group, (frames + spare + plan.sensors - 1) / plan.sensors),
                     read_gauge(gauge)});
  }
  return fleet;
}

std::function<Bytes()> read_gauge(Gauge gauge) {
  return [gauge]() mutable { return gauge.read(); };
}

std::function<Bytes()> read_lines(std::span<const Bytes> lines) {
  return [next = lines.begin()]() mutable { return *next++; };
}

void add_enrolment(const std::string& name, const Device& device, ledger::Enrolments& enrolments) {
  enrolments.add(ledger::enrolment_of(name, device.public_key(), device.length(), device.flags()),
                 sensor::is_keyed(device.flags()) ? std::optional(device.tag_key()) : std::nullopt);
}

}  // namespace bbox::sim
