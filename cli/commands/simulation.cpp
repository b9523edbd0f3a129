#include "cli/commands/simulation.h"

#include "cli/change.h"
#include "cli/client/fleet_commits.h"
#include "cli/client/sensor_lookup.h"
#include "cli/client/tag_keys.h"
#include "cli/commands/attack_report.h"
#include "cli/commands/description_options.h"
#include "cli/commands/interrupted_replay.h"
#include "cli/commands/sensor_describe.h"
#include "cli/output.h"
#include "cli/receivers.h"
#include "core/fields/decoder.h"
#include "core/fields/header.h"
#include "ledger/blocks/enrolment.h"
#include "sensor-sim/replay.h"
#include "sensor-sim/state_file.h"

namespace bbox::cli {
namespace {

Access access_of(const SimulationSettings& simulation) {
  return {simulation.cluster, simulation.profile};
}

Result<std::vector<std::string>> groups_for(const SimulationSettings& simulation,
                                            const Session& session) {
  if (!simulation.group.empty())
    return std::vector{BBOX_TRY(session.config().require_group(simulation.group))->name};
  std::vector<std::string> groups;
  for (const msp::Group& group : session.config().groups) {
    const bool administered =
        !simulation.cluster.empty() || group.admin_key == session.identity().key();
    if (administered && !session.config().peers_of(group.name).empty())
      groups.push_back(group.name);
  }
  if (groups.empty())
    return fail(
        "this identity is not the admin of any group with peers, so it cannot enrol sensors");
  return groups;
}

Result<std::vector<sim::FleetGroup>> with_group_keys(const SimulationSettings& simulation,
                                                     const msp::Config& config,
                                                     std::span<const std::string> groups) {
  const Credentials credentials = BBOX_TRY(access_of(simulation).credentials());
  std::vector<sim::FleetGroup> keyed;
  for (const std::string& group : groups) {
    keyed.push_back({group, {}});
    if (simulation.fleet.encrypted)
      keyed.back().key = BBOX_TRY(credentials.group_key_of(*config.group(group)));
  }
  return keyed;
}

Result<void> enrol_fleet(const Access& access, Session& session, const std::string& group,
                         std::span<const sim::Sensor> fleet,
                         const fields::Description& description) {
  std::vector<const sim::Sensor*> own;
  for (const sim::Sensor& sensor : fleet) {
    if (sensor.group == group) own.push_back(&sensor);
  }
  constexpr size_t kAtOnce = 50'000;
  for (size_t first = 0; first < own.size(); first += kAtOnce) {
    ledger::Enrolments some;
    for (const sim::Sensor* sensor :
         std::span(own).subspan(first, std::min(kAtOnce, own.size() - first)))
      sim::add_enrolment(sensor->name, sensor->device, some);
    pb::Payload payload = BBOX_TRY(enrolment_change(some, group, session.config()));
    payload.mutable_sensors()->set_description(description.SerializeAsString());
    BBOX_TRY(sign_and_commit({access, {}}, session, std::move(payload)));
  }
  note("enrolled {} in {}: {}{}", count_of(own.size(), "sensor"), group, own.front()->name,
       own.size() > 1 ? " to " + own.back()->name : "");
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

using Radios = std::map<std::string, sim::Radio>;

Result<Radios> open_radios(const SimulationSettings& simulation, Session& session,
                           std::span<const std::string> groups) {
  Radios radios;
  for (const std::string& group : groups) {
    const std::vector<Address> receivers =
        simulation.receivers.empty() ? BBOX_TRY(receivers_of(access_of(simulation), session, group))
                                     : simulation.receivers;
    radios.emplace(group, BBOX_TRY(sim::Radio::open(receivers, simulation.loss, random_seed())));
  }
  return radios;
}

// How many frames the peers have found below a floor, if the run is to check that.
uint64_t count_below_floor(const SimulationSettings& simulation, Session& session) {
  const bool checks = simulation.wait && session.config().snapshot_bytes != 0;
  return checks ? count_drops(session)["below_floor"] : 0;
}

Result<void> await_commits(const SimulationSettings& simulation, Session& session,
                           std::span<const std::string> groups, std::span<const sim::Sensor> fleet,
                           uint64_t heard, uint64_t below_floor, net::StopSignal& signal) {
  // A fleet with no end is stopped by a first signal.
  if (signal.received()) signal.listen_again();
  // Members, and with them the key that opened the session, may have changed during the run.
  if (auto fresh = access_of(simulation).open()) session = *std::move(fresh);
  const bool rivals = simulation.fleet.attacked() || !simulation.state.empty() || simulation.resume;
  uint64_t committed = 0;
  for (const std::string& group : groups)
    committed += BBOX_TRY(wait_for_commits(session, group, fleet, rivals, signal));
  say("committed {}", count_of(committed, "reading"));
  if (committed >= heard) return {};
  if (count_below_floor(simulation, session) > below_floor) {
    return fail(
        "the ledger lacks {}, and the peers refused frames as below_floor: two snapshots had "
        "passed later readings of the same sensor",
        count_of(heard - committed, "reading"));
  }
  note("warning: no peer accepted {} of them; each peer's /v1/status counts what it dropped",
       heard - committed);
  return {};
}

Result<sim::Sensor> enrolled_sensor(Session& session, sim::Device device) {
  const json::value found = BBOX_TRY(sensor_with_chain(session, device.public_key()));
  BBOX_TRY(check_not_revoked(found));
  if (text_at(BBOX_TRY(sensor_details(session, full_name_in(found))), "id") != text_at(found, "id"))
    return fail("{} was renewed, and has another chain now", full_name_in(found));
  return sim::Sensor{text_at(found, "name"), text_at(found, "group"), std::move(device),
                     sim::read_gauge({0, random_seed()}), number_at(found, "readings")};
}

struct Log {
  sim::Replay replay;
  fields::Description description;
};

Result<Log> log_to_replay(const SimulationSettings& simulation, uint8_t flags) {
  if (simulation.replay.path.empty()) return Log();
  sim::Replay replay = BBOX_TRY(sim::load_replay(simulation.replay, flags));
  if (!replay.assumption.empty()) note("{}", replay.assumption);
  if (!simulation.replay.has_header || simulation.resume) return Log{std::move(replay), {}};
  const auto description =
      fields::describe_log(replay.header, replay.lines, simulation.description);
  const Result<void> usable = description ? check_usable(*description) : description.error();
  if (!usable)
    return fail("{}: {}; nothing was sent", simulation.replay.path.string(),
                usable.error().message);
  note("reading it as {}", summary_of(*description));
  fields::Decoder decoder = BBOX_TRY(fields::Decoder::of(*description));
  const auto is_undecodable = [&](const Bytes& line) {
    return !decoder.decode(line, {}).problem.empty();
  };
  if (const auto first = std::ranges::find_if(replay.lines, is_undecodable);
      first != replay.lines.end()) {
    const auto count =
        static_cast<uint64_t>(std::count_if(first, replay.lines.end(), is_undecodable));
    note("warning: {} will be sent and cannot be decoded, such as \"{:.100}\": {}",
         count_of(count, "line"), *first, decoder.decode(*first, {}).problem);
  }
  return Log{std::move(replay), *description};
}

// `skipped` of the log's lines have been sent before.
Result<void> simulate_from_state(const SimulationSettings& simulation, const sim::StateFile& state,
                                 sim::Device device, const Log& log, size_t skipped) {
  const auto lines = std::span(log.replay.lines).subspan(skipped);
  sim::FleetPlan alone = simulation.fleet;
  alone.sensors = 1;
  const sim::Pace pace = alone.pace(lines.size());
  Session session = BBOX_TRY(access_of(simulation).open());
  sim::Sensor sensor =
      BBOX_TRY(enrolled_sensor(session, std::move(device))
                   .within(simulation.resume ? simulation.name : simulation.state.string()));
  if (!lines.empty()) sensor.read = sim::read_lines(lines);
  if (simulation.replay.has_header && !simulation.resume) {
    BBOX_TRY(commit_description(access_of(simulation), session, sensor.group,
                                sensor_id_of(sensor.device.public_key()).view(), log.description));
  }
  Radios radios = BBOX_TRY(open_radios(simulation, session, {&sensor.group, 1}));

  const uint64_t below_floor = count_below_floor(simulation, session);
  sim::Attacker nobody(sim::Attack::none, 0, 0);
  net::StopSignal signal;
  BBOX_TRY(sim::broadcast({&sensor, 1}, radios, pace, nobody, signal,
                          [&] { return state.save(sensor.device); }));
  const uint64_t heard = report_sent({&sensor, 1});
  if (signal.received() && !lines.empty())
    return replay_stopped(simulation, log.replay, skipped + sensor.sent);
  if (simulation.resume && sensor.device.signatures_left() == 0) state.remove();
  if (simulation.wait) {
    BBOX_TRY(await_commits(simulation, session, {&sensor.group, 1}, {&sensor, 1}, heard,
                           below_floor, signal));
  }
  if (sensor.sent < pace.frames && sensor.device.signatures_left() == 0 && !simulation.resume)
    return fail("the chain is spent; run {}", renewal_hint(sensor.group + "/" + sensor.name));
  return {};
}

Result<void> simulate_provisioned(const SimulationSettings& simulation) {
  const sim::StateFile state = BBOX_TRY(sim::StateFile::open(simulation.state));
  sim::Device device = BBOX_TRY(state.load());
  const Log log = BBOX_TRY(log_to_replay(simulation, device.flags()));
  return simulate_from_state(simulation, state, std::move(device), log, 0);
}

// A replay's chain has one key for each line, and so tells how many have gone.
Result<void> resume_replay(const SimulationSettings& simulation, const Log& log,
                           const Path& chain) {
  const sim::StateFile state = BBOX_TRY(sim::StateFile::open(chain));
  sim::Device device = BBOX_TRY(state.load());
  const size_t sent = device.length() - 1 - device.signatures_left();
  if (sent >= log.replay.lines.size()) {
    state.remove();
    return fail("the replay as {} has already sent every line", simulation.name);
  }
  if (!simulation.resume) return replay_stopped(simulation, log.replay, sent);
  return simulate_from_state(simulation, state, std::move(device), log, sent);
}

}  // namespace

Result<void> simulate(const SimulationSettings& simulation) {
  const sim::FleetPlan& plan = simulation.fleet;
  const bool attacked = plan.attacked();
  if (attacked && (simulation.cluster.empty() || plan.encrypted)) {
    return fail(Error::usage,
                "--attack is for a local cluster of your own, and payloads in the clear: give "
                "--cluster, and no --encrypted");
  }
  if (!simulation.state.empty()) return simulate_provisioned(simulation);
  const bool replays = !simulation.replay.path.empty();
  if (replays) {
    if (simulation.name.empty()) return fail(Error::usage, "--replay requires --name or --state");
    BBOX_TRY(ledger::check_sensor_name(simulation.name));
  }
  // The first run has seen to it that each line fits a frame.
  const Log log = BBOX_TRY(log_to_replay(
      simulation, simulation.resume ? ledger::flags_of(true, false, true) : plan.flags()));
  const std::vector<Bytes>& lines = log.replay.lines;
  const Path chain = kept_chain_file(simulation, lines);
  if (replays && path_exists(chain)) return resume_replay(simulation, log, chain);
  if (simulation.resume)
    return fail("no replay of these lines as {} was interrupted here", simulation.name);
  Session session = BBOX_TRY(access_of(simulation).open());

  std::vector<std::string> groups = BBOX_TRY(groups_for(simulation, session));
  groups.resize(std::min<size_t>(groups.size(), replays ? 1 : plan.sensors));
  if (replays && sensor_details(session, groups.front() + "/" + simulation.name))
    return fail("{} already has a sensor named \"{}\"; give another --name", groups.front(),
                simulation.name);
  Radios radios = BBOX_TRY(open_radios(simulation, session, groups));
  const auto with_keys = BBOX_TRY(with_group_keys(simulation, session.config(), groups));
  const sim::Pace pace = plan.pace(lines.size());
  std::vector<sim::Sensor> fleet;
  if (replays) {
    fleet.push_back({simulation.name, groups.front(),
                     sim::make_device(plan, with_keys.front(), pace.frames),
                     sim::read_lines(lines)});
  } else {
    fleet = sim::make_fleet(plan, with_keys, pace.frames);
  }
  // From its enrolment on, a replay's chain must not be lost. A large fleet may take minutes to
  // enrol.
  std::optional<net::StopSignal> signal;
  if (replays) signal.emplace();
  for (const std::string& group : groups)
    BBOX_TRY(enrol_fleet(access_of(simulation), session, group, fleet, log.description));
  if (!signal) signal.emplace();

  const DropCounts drops = attacked ? count_drops(session) : DropCounts();
  const uint64_t below_floor = count_below_floor(simulation, session);
  sim::Attacker attacker = plan.attacker(pace);
  BBOX_TRY(sim::broadcast(fleet, radios, pace, attacker, *signal));
  const uint64_t heard = report_sent(fleet);
  if (replays && signal->received()) {
    BBOX_TRY(sim::StateFile::create(chain, fleet.front().device));
    return replay_stopped(simulation, log.replay, fleet.front().sent);
  }
  if (attacked) say("the attacker sent {}", count_of(attacker.hostile_frames(), "frame"));
  if (!simulation.wait && !attacked) return {};
  BBOX_TRY(await_commits(simulation, session, groups, fleet, heard, below_floor, *signal));
  return attacked ? report_attack(session, fleet, drops) : Result<void>();
}

}  // namespace bbox::cli
