#include "cli/commands/sensor_changes.h"

#include <unordered_map>

#include "cli/client/payload_keys.h"
#include "cli/client/sensor_lookup.h"
#include "cli/commands/new_chain.h"
#include "cli/output.h"
#include "cli/settings/enrolment_table.h"
#include "ledger/blocks/enrolment.h"
#include "ledger/blocks/handover.h"

namespace bbox::cli {
namespace {

constexpr uint64_t kDefaultChainLength = 1 << 26;

Result<void> as_usage(const Result<void>& result) {
  return result ? result : Error{Error::usage, result.error().message};
}

// Commits the change, and says what was done.
Result<void> carry_out(const SensorArguments& arguments, Session& session, pb::Payload payload,
                       const std::string& deed) {
  if (const auto height =
          BBOX_TRY(sign_and_commit(arguments.destination, session, std::move(payload))))
    say("{} in block {}", deed, *height);
  return {};
}

// The part of a change that says which sensor it is for.
pb::Payload change_to(const json::value& sensor) {
  pb::Payload payload;
  pb::SensorChanges& changes = *payload.mutable_sensors();
  changes.set_group(text_at(sensor, "group"));
  changes.set_name(text_at(sensor, "name"));
  changes.set_sensor(from_hex(text_at(sensor, "id")).value_or(""));
  changes.set_transfers(static_cast<uint32_t>(number_at(sensor, "transfers")));
  return payload;
}

// The ledger would refuse the same, but could not name the line.
Result<void> check_against_ledger(Session& session, const EnrolmentTable& table,
                                  const std::string& group) {
  std::unordered_map<std::string, size_t> lines;
  for (size_t i = 0; i < table.sensors.size(); ++i) {
    lines.emplace(group + "/" + table.sensors[i].name(), table.lines[i]);
    lines.emplace(to_hex(table.sensors[i].public_key().substr(0, SensorId::kSize)), table.lines[i]);
  }
  std::pair<size_t, std::string> first{SIZE_MAX, ""};
  const msp::Node* peer = BBOX_TRY(session.best_peer(group));
  BBOX_TRY(for_each_sensor(session, *peer, "", SIZE_MAX, [&](const json::value& sensor) {
    for (const std::string& key : {full_name_in(sensor), text_at(sensor, "id")}) {
      if (const auto clash = lines.find(key); clash != lines.end())
        first = std::min(first, {clash->second, full_name_in(sensor)});
    }
    return true;
  }));
  if (first.first != SIZE_MAX)
    return fail("line {}: its name or key is already enrolled, as {}", first.first, first.second);
  return {};
}

Result<void> enroll_table(const SensorArguments& arguments) {
  const auto unchanged = [](const Error& error) {
    return fail("{}; nothing was enrolled", error.message);
  };
  const auto table =
      EnrolmentTable::load(arguments.file, ledger::flags_of(arguments.sealed, arguments.encrypted));
  if (!table) return unchanged(table.error());
  pb::Payload payload = ledger::enrolment_change(arguments.group, table->sensors);
  if (payload.ByteSizeLong() > ledger::kMaxTransactionSize - 1'024) {
    return unchanged(
        fail("{} sensors with these names are more than the {} MiB of one change; split the file",
             table->sensors.size(), ledger::kMaxTransactionSize >> 20));
  }
  Session session = BBOX_TRY(arguments.access().open());
  BBOX_TRY(session.config().require_group(arguments.group));
  if (const auto fresh = check_against_ledger(session, *table, arguments.group); !fresh)
    return unchanged(fresh.error().within(arguments.file.string()));
  return carry_out(
      arguments, session, std::move(payload),
      fmt::format("enrolled {} of {}", count_of(table->sensors.size(), "sensor"), arguments.group));
}

Result<pb::Enrolment> single_enrolment(const SensorArguments& arguments) {
  if (arguments.label) {
    pb::Enrolment enrolment = *arguments.label;
    if (!arguments.name.empty()) enrolment.set_name(arguments.name);
    if (arguments.first_index > 1) enrolment.set_first_index(arguments.first_index);
    return enrolment;
  }
  if (arguments.name.empty() || !arguments.public_key || arguments.length == 0)
    return fail(Error::usage,
                "give NAME, --public-key and --length, or --label TEXT, or --csv FILE");
  return ledger::enrolment_of(
      arguments.name, *arguments.public_key, static_cast<uint32_t>(arguments.length),
      ledger::flags_of(arguments.sealed, arguments.encrypted), arguments.first_index);
}

// Makes the chain that `enrolment` describes, and has `enrol` put it on the ledger. The files are
// on disk first, so that no chain is ever enrolled and then lost.
Result<void> with_new_chain(const SensorArguments& arguments, const msp::Group& group,
                            const pb::Enrolment& enrolment,
                            const std::function<Result<void>(const pb::Enrolment&)>& enrol) {
  BBOX_TRY(as_usage(ledger::check_enrolment(enrolment)));
  const auto flags = static_cast<uint8_t>(enrolment.flags());
  const Credentials credentials = BBOX_TRY(arguments.access().credentials());
  const SecretKey group_key =
      (flags & sensor::kEncrypted) != 0 ? BBOX_TRY(credentials.group_key_of(group)) : SecretKey();
  const sim::SensorFolder folder = BBOX_TRY(make_chain(arguments.folder, enrolment, group_key));
  Result<void> enrolled = enrol(folder.enrolment());
  if (enrolled) explain_files(folder);
  if (!enrolled && enrolled.error().code != Error::undecided) folder.remove_files();
  return enrolled;
}

// Keys that the group's peers have heard are public, though the ledger may not have them yet.
void add_heard_keys(Session& session, const json::value& sensor, pb::HandedState& state) {
  const pb::HandedState committed = state;
  for (const msp::Node* peer : session.config().peers_of(text_at(sensor, "group"))) {
    const auto answer =
        session.ask(*peer, "/v1/heard/" + net::percent_encode(full_name_in(sensor)));
    const json::array& chains = answer ? array_at(*answer, "chains") : json::array();
    for (int i = 0; i < state.chains_size() && std::cmp_less(i, chains.size()); ++i) {
      const json::value& chain = chains[static_cast<size_t>(i)];
      const Anchor known{committed.chains(i).newest_index(),
                         ChainKey::read(committed.chains(i).newest_key())};
      const Anchor heard{static_cast<uint32_t>(number_at(chain, "newest_index")),
                         ChainKey::parse(text_at(chain, "newest_key")).value_or(ChainKey())};
      // The receiving peers spend no more hashes than that on all of the chains.
      const uint32_t reach =
          ledger::kMaxHashesPerTransaction / static_cast<uint32_t>(state.chains_size());
      if (heard.index <= state.chains(i).newest_index() || distance(heard, known) > reach ||
          !on_one_chain(heard, known))
        continue;
      state.mutable_chains(i)->set_newest_index(heard.index);
      state.mutable_chains(i)->set_newest_key(heard.key.copy());
    }
  }
}

}  // namespace

Result<void> enroll(const SensorArguments& arguments) {
  if (!arguments.file.empty()) return enroll_table(arguments);
  const pb::Enrolment enrolment = BBOX_TRY(single_enrolment(arguments));
  BBOX_TRY(as_usage(ledger::check_enrolment(enrolment)));
  Session session = BBOX_TRY(arguments.access().open());
  BBOX_TRY(session.config().require_group(arguments.group));
  return carry_out(arguments, session, ledger::enrolment_change(arguments.group, {&enrolment, 1}),
                   fmt::format("enrolled {}/{} with id {}", arguments.group, enrolment.name(),
                               SensorId::read(enrolment.public_key()).hex()));
}

Result<void> provision(const SensorArguments& arguments) {
  const auto length =
      static_cast<uint32_t>(arguments.length != 0 ? arguments.length : kDefaultChainLength);
  const pb::Enrolment wanted = ledger::enrolment_of(
      arguments.name, {}, length, ledger::flags_of(!arguments.no_seal, arguments.encrypted));
  BBOX_TRY(as_usage(ledger::check_enrolment(wanted)));
  if (arguments.no_enroll && !arguments.encrypted) {
    explain_files(BBOX_TRY(make_chain(arguments.folder, wanted, {})));
    return {};
  }
  if (arguments.group.empty()) return fail(Error::usage, "--group is required");

  Session session = BBOX_TRY(arguments.access().open());
  const msp::Group& group = *BBOX_TRY(session.config().require_group(arguments.group));
  if (sensor_details(session, group.name + "/" + arguments.name))
    return fail("{} already has a sensor named \"{}\"; bbox sensor renew gives it a new chain",
                group.name, arguments.name);
  return with_new_chain(arguments, group, wanted, [&](const pb::Enrolment& enrolment) {
    if (arguments.no_enroll) return Result<void>();
    return carry_out(arguments, session, ledger::enrolment_change(group.name, {&enrolment, 1}),
                     fmt::format("enrolled {}/{} with public key {}", group.name, arguments.name,
                                 to_hex(enrolment.public_key())));
  });
}

Result<void> renew(const SensorArguments& arguments) {
  if (arguments.folder.empty() == !arguments.public_key)
    return fail(Error::usage,
                "give --out FOLDER to make a chain, or --public-key and --length for one that the "
                "device has");
  Session session = BBOX_TRY(arguments.access().open());
  const json::value sensor = BBOX_TRY(sensor_details(session, arguments.name));
  const auto length =
      static_cast<uint32_t>(arguments.length != 0 ? arguments.length : number_at(sensor, "length"));
  const bool sealed = arguments.sealed || (flag_at(sensor, "sealed") && !arguments.no_seal);
  const pb::Enrolment wanted = ledger::enrolment_of(
      text_at(sensor, "name"), arguments.public_key.value_or(ChainKey()), length,
      ledger::flags_of(sealed, arguments.encrypted || flag_at(sensor, "encrypted")),
      arguments.first_index);
  const auto enrol = [&](const pb::Enrolment& enrolment) {
    pb::Payload payload = change_to(sensor);
    *payload.mutable_sensors()->mutable_renew() = enrolment;
    return carry_out(arguments, session, std::move(payload), "renewed " + full_name_in(sensor));
  };
  if (arguments.public_key) return enrol(wanted);
  return with_new_chain(arguments,
                        *BBOX_TRY(session.config().require_group(text_at(sensor, "group"))), wanted,
                        enrol);
}

Result<void> revoke_sensor(const SensorArguments& arguments) {
  Session session = BBOX_TRY(arguments.access().open());
  const json::value sensor = BBOX_TRY(sensor_details(session, arguments.name));
  if (flag_at(sensor, "revoked")) return fail("{} is already revoked", full_name_in(sensor));
  pb::Payload payload = change_to(sensor);
  payload.mutable_sensors()->mutable_revoke();
  return carry_out(arguments, session, std::move(payload), "revoked " + full_name_in(sensor));
}

Result<void> transfer(const SensorArguments& arguments) {
  Session session = BBOX_TRY(arguments.access().open());
  const json::value sensor = BBOX_TRY(sensor_details(session, arguments.name));
  const msp::Group& to = *BBOX_TRY(session.config().require_group(arguments.group));
  if (flag_at(sensor, "encrypted") && !to.reader_key) {
    return fail(
        "the sensor's payloads are encrypted, and {0} has no group key to read them with; its "
        "admin makes one with bbox group key {0} --file FILE",
        to.name);
  }
  pb::HandedState state =
      BBOX_TRY(PayloadKeys(sensor, BBOX_TRY(arguments.access().credentials())).handed_state());
  add_heard_keys(session, sensor, state);
  pb::Payload payload = change_to(sensor);
  BBOX_TRY(ledger::seal_handover(state, session.config(), to, *payload.mutable_sensors()));
  return carry_out(arguments, session, std::move(payload),
                   fmt::format("transferred {} to {}", full_name_in(sensor), to.name));
}

Result<void> accept_transfer(const SensorArguments& arguments) {
  BBOX_TRY(sign_change(arguments.access(), arguments.file, {}, ChangeKind::sensors));
  return submit_change(arguments.access(), arguments.file);
}

}  // namespace bbox::cli
