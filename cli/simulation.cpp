#include "cli/simulation.h"

#include <cmath>

#include "cli/attack_report.h"
#include "cli/change.h"
#include "cli/enrolment.h"
#include "cli/output.h"
#include "cli/receivers.h"
#include "cli/sensor_lookup.h"
#include "cli/simulation_wait.h"
#include "ledger/registry.h"
#include "sensor-sim/broadcast.h"
#include "sensor-sim/gauge.h"
#include "sensor-sim/replay.h"
#include "sensor-sim/state_file.h"

namespace bbox::cli {
namespace {

constexpr double kReplayRate = 5'000;
constexpr double kAttackedRate = 200;
constexpr Duration kAttackDuration = 2s;
constexpr double kFloodRate = 50'000;
// A flood needs chains with room for large gaps.
constexpr uint64_t kFloodedKeys = 1 << 24;
// A run without an end gets as many keys, over all its chains, as take about a second to make.
constexpr uint64_t kOpenEndedKeys = 1 << 24;

// Makes the devices of each group.
class Workshop {
 public:
  static Result<Workshop> open(const Simulation& simulation, const msp::Config& config,
                               std::span<const std::string> groups) {
    Workshop workshop;
    workshop.flags_ = flags_of(!simulation.plain, simulation.encrypted);
    const Credentials credentials = BBOX_TRY(simulation.access.credentials());
    for (const std::string& group : groups) {
      workshop.keys_[group] = simulation.encrypted
                                  ? BBOX_TRY(credentials.group_key_of(*config.group(group)))
                                  : SecretKey();
    }
    return workshop;
  }

  sim::Device make(const std::string& group, uint64_t frames) const {
    const auto length = static_cast<uint32_t>(std::clamp<uint64_t>(frames, 1, UINT32_MAX - 1) + 1);
    return {ChainKey::read(secure_random(ChainKey::kSize)), length, flags_, keys_.at(group)};
  }

 private:
  uint8_t flags_ = 0;
  std::map<std::string, SecretKey> keys_;
};

sim::Pace pace_of(const Simulation& simulation, size_t replay_lines) {
  sim::Pace pace{simulation.rate, replay_lines > 0
                                      ? replay_lines
                                      : std::max(kOpenEndedKeys, 1'000 * simulation.sensors)};
  const bool attacked = simulation.attack != sim::Attack::none;
  if (pace.per_second == 0 && attacked) pace.per_second = kAttackedRate;
  if (pace.per_second == 0 && replay_lines > 0) pace.per_second = kReplayRate;
  if (pace.per_second == 0)
    pace.per_second = simulation.state.empty() ? static_cast<double>(simulation.sensors) : 1;
  if (simulation.duration || (attacked && replay_lines == 0)) {
    const auto frames = static_cast<uint64_t>(std::llround(
        pace.per_second *
        std::chrono::duration<double>(simulation.duration.value_or(kAttackDuration)).count()));
    pace.frames = replay_lines > 0 ? std::min(pace.frames, frames) : frames;
  }
  return pace;
}

std::vector<sim::Sensor> make_fleet(const Simulation& simulation, const Workshop& workshop,
                                    std::span<const std::string> groups, uint64_t frames) {
  const std::string prefix =
      simulation.prefix.empty() ? "sim" + to_hex(secure_random(3)) : simulation.prefix;
  const size_t digits = std::to_string(simulation.sensors).size();
  const uint64_t spare = simulation.attack == sim::Attack::flood ? kFloodedKeys : 0;
  Random seeds(random_seed());
  std::vector<sim::Sensor> fleet;
  for (size_t i = 0; i < simulation.sensors; ++i) {
    sim::Gauge gauge(i, seeds.next());
    fleet.push_back({fmt::format("{}-{:0{}}-{}", prefix, i + 1, digits, gauge.kind()),
                     groups[i % groups.size()],
                     workshop.make(groups[i % groups.size()],
                                   (frames + spare + simulation.sensors - 1) / simulation.sensors),
                     [gauge]() mutable { return gauge.read(); }});
  }
  return fleet;
}

Result<std::vector<std::string>> groups_for(const Simulation& simulation, const Session& session) {
  if (!simulation.group.empty())
    return std::vector{BBOX_TRY(session.config().require_group(simulation.group))->name};
  std::vector<std::string> groups;
  for (const msp::Group& group : session.config().groups) {
    const bool administered =
        !simulation.access.cluster.empty() || group.admin_key == session.identity().key();
    if (administered && !session.config().peers_of(group.name).empty())
      groups.push_back(group.name);
  }
  if (groups.empty())
    return fail(
        "this identity is not the admin of any group with peers, so it cannot enrol sensors");
  return groups;
}

Result<void> enrol_fleet(const Access& access, Session& session, const std::string& group,
                         std::span<const sim::Sensor> fleet) {
  std::vector<pb::Enrolment> enrolments;
  for (const sim::Sensor& sensor : fleet) {
    const sim::Device& device = sensor.device;
    if (sensor.group == group)
      enrolments.push_back(
          enrolment_of(sensor.name, device.public_key(), device.length(), device.flags()));
  }
  constexpr size_t kAtOnce = 50'000;
  for (size_t first = 0; first < enrolments.size(); first += kAtOnce) {
    const auto some =
        std::span(enrolments).subspan(first, std::min(kAtOnce, enrolments.size() - first));
    BBOX_TRY(conclude({access, {}}, session, enrolment_change(group, some)));
  }
  note("enrolled {} in {}: {}{}", count_of(enrolments.size(), "sensor"), group,
       enrolments.front().name(), enrolments.size() > 1 ? " to " + enrolments.back().name() : "");
  return {};
}

// Returns how many of the readings some peer could hear.
uint64_t report_sent(std::span<const sim::Sensor> fleet) {
  uint64_t sent = 0;
  uint64_t heard = 0;
  for (const sim::Sensor& sensor : fleet) {
    sent += sensor.sent;
    heard += sensor.heard;
  }
  say("sent {} from {}{}", count_of(sent, "reading"), count_of(fleet.size(), "sensor"),
      heard < sent ? fmt::format("; the air lost {} to every peer", sent - heard) : "");
  return heard;
}

std::function<Bytes()> reader_of(std::span<const Bytes> lines) {
  return [next = lines.begin()]() mutable { return *next++; };
}

using Airs = std::map<std::string, sim::Air>;

Result<Airs> open_airs(const Simulation& simulation, Session& session,
                       std::span<const std::string> groups) {
  Airs airs;
  for (const std::string& group : groups) {
    const std::vector<Address> receivers =
        simulation.receivers.empty() ? BBOX_TRY(receivers_of(simulation.access, session, group))
                                     : simulation.receivers;
    airs.emplace(group, BBOX_TRY(sim::Air::open(receivers, simulation.loss, random_seed())));
  }
  return airs;
}

Result<void> await_commits(const Simulation& simulation, Session& session,
                           std::span<const std::string> groups, std::span<const sim::Sensor> fleet,
                           uint64_t heard) {
  // Members, and with them the key that opened the session, may have changed during the run.
  if (auto fresh = simulation.access.open()) session = *std::move(fresh);
  const bool rivals = simulation.attack != sim::Attack::none || !simulation.state.empty();
  uint64_t committed = 0;
  for (const std::string& group : groups)
    committed += BBOX_TRY(wait_for_commits(session, group, fleet, rivals));
  say("committed {}", count_of(committed, "reading"));
  if (committed < heard)
    note("warning: no peer accepted {} of them; each peer's /v1/status counts what it dropped",
         heard - committed);
  return {};
}

Result<sim::Sensor> enrolled_sensor(Session& session, sim::Device device) {
  json::value found;
  const std::string key = device.public_key().hex();
  BBOX_TRY(for_each_sensor(session, *BBOX_TRY(session.best_peer()), "", SIZE_MAX,
                           [&](const json::value& sensor) {
                             if (text_at(sensor, "public_key") == key) found = sensor;
                             return found.is_null();
                           }));
  if (found.is_null() || flag_at(found, "revoked"))
    return fail("its chain is not enrolled in this network, or was renewed or revoked");
  return sim::Sensor{text_at(found, "name"), text_at(found, "group"), std::move(device),
                     [gauge = sim::Gauge(0, random_seed())]() mutable { return gauge.read(); },
                     number_at(found, "readings")};
}

Result<void> simulate_from_state(const Simulation& simulation, Session& session,
                                 std::span<const Bytes> lines, sim::Pace pace) {
  const sim::StateFile state = BBOX_TRY(sim::StateFile::open(simulation.state));
  sim::Device device = BBOX_TRY(state.load());
  sim::Sensor sensor =
      BBOX_TRY(enrolled_sensor(session, std::move(device)).within(simulation.state.string()));
  if (!lines.empty()) sensor.read = reader_of(lines);
  Airs airs = BBOX_TRY(open_airs(simulation, session, {&sensor.group, 1}));

  sim::Attacker nobody(sim::Attack::none, 0, 0);
  BBOX_TRY(
      sim::broadcast({&sensor, 1}, airs, pace, nobody, [&] { return state.save(sensor.device); }));
  const uint64_t heard = report_sent({&sensor, 1});
  if (simulation.wait)
    BBOX_TRY(await_commits(simulation, session, {&sensor.group, 1}, {&sensor, 1}, heard));
  if (sensor.sent < pace.frames && sensor.device.signatures_left() == 0)
    return fail("the chain is spent; run bbox sensor renew");
  return {};
}

}  // namespace

Result<void> simulate(const Simulation& simulation) {
  const bool attacked = simulation.attack != sim::Attack::none;
  if (attacked && (simulation.access.cluster.empty() || simulation.encrypted)) {
    return fail(Error::usage,
                "--attack is for a local cluster of your own, and payloads in the clear: give "
                "--cluster, and no --encrypted");
  }
  const bool replays = !simulation.replay.empty();
  std::vector<Bytes> lines;
  if (replays && simulation.state.empty()) {
    if (simulation.name.empty()) return fail(Error::usage, "--replay requires --name or --state");
    BBOX_TRY(ledger::check_sensor_name(simulation.name));
  }
  if (replays) lines = BBOX_TRY(sim::load_replay(simulation.replay, simulation.skip));
  const sim::Pace pace = pace_of(simulation, lines.size());
  Session session = BBOX_TRY(simulation.access.open());
  if (!simulation.state.empty()) return simulate_from_state(simulation, session, lines, pace);

  std::vector<std::string> groups = BBOX_TRY(groups_for(simulation, session));
  groups.resize(std::min<size_t>(groups.size(), replays ? 1 : simulation.sensors));
  Airs airs = BBOX_TRY(open_airs(simulation, session, groups));
  const Workshop workshop = BBOX_TRY(Workshop::open(simulation, session.config(), groups));
  std::vector<sim::Sensor> fleet;
  if (replays) {
    fleet.push_back({simulation.name, groups.front(), workshop.make(groups.front(), pace.frames),
                     reader_of(lines)});
  } else {
    fleet = make_fleet(simulation, workshop, groups, pace.frames);
  }
  for (const std::string& group : groups)
    BBOX_TRY(enrol_fleet(simulation.access, session, group, fleet));

  const DropCounts drops = attacked ? count_drops(session) : DropCounts();
  sim::Attacker attacker(simulation.attack, std::min(kFloodRate / pace.per_second, 1'000.0),
                         random_seed());
  BBOX_TRY(sim::broadcast(fleet, airs, pace, attacker));
  const uint64_t heard = report_sent(fleet);
  if (attacked) say("the attacker sent {}", count_of(attacker.hostile_frames(), "frame"));
  if (!simulation.wait && !attacked) return {};
  BBOX_TRY(await_commits(simulation, session, groups, fleet, heard));
  return attacked ? report_attack(session, fleet, drops) : Result<void>();
}

}  // namespace bbox::cli
