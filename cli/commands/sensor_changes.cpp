#include "cli/commands/sensor_changes.h"

#include <unordered_map>

#include "cli/client/payload_keys.h"
#include "cli/client/sensor_lookup.h"
#include "cli/client/tag_keys.h"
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
  if (payload.sensors().has_enrol()) {
    payload.mutable_sensors()->set_description(
        BBOX_TRY(arguments.description.applied_to()).SerializeAsString());
  }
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
  const auto table = EnrolmentTable::load(
      arguments.file, ledger::flags_of(arguments.sealed, arguments.encrypted), arguments.encoding);
  if (!table) return unchanged(table.error());
  if (!table->assumption.empty()) note("{}", table->assumption);
  const size_t size = ledger::enrolment_change(arguments.group, table->sensors).ByteSizeLong() +
                      table->tag_keys.size() * (SensorId::kSize + TagKey::kSize);
  if (size > ledger::kMaxTransactionSize - 1'024 - arguments.description.given.ByteSizeLong()) {
    return unchanged(
        fail("{} sensors with these names are more than the {} MiB of one change; split the file",
             table->sensors.size(), ledger::kMaxTransactionSize >> 20));
  }
  Session session = BBOX_TRY(arguments.access().open());
  BBOX_TRY(session.config().require_group(arguments.group));
  const auto check = [&]() -> Result<void> {
    const auto fresh = check_against_ledger(session, *table, arguments.group);
    return fresh ? fresh : unchanged(fresh.error().within(arguments.file.string()));
  };
  // Listing a large fleet takes far longer than enrolling, so that waits for a refusal.
  constexpr uint64_t kLargeFleet = 20'000;
  const bool checks_first =
      number_at(BBOX_TRY(session.status(*BBOX_TRY(session.best_peer(arguments.group)))),
                "sensors") < kLargeFleet;
  if (checks_first) BBOX_TRY(check());
  Result<void> done = carry_out(
      arguments, session, BBOX_TRY(enrolment_change(*table, arguments.group, session.config())),
      fmt::format("enrolled {} of {}", count_of(table->sensors.size(), "sensor"), arguments.group));
  if (!done && done.error().code == Error::failed && !checks_first) BBOX_TRY(check());
  return done;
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

// A chain that a device already has, with the key of --tag-key.
Result<ledger::Enrolments> with_given_tag_key(const SensorArguments& arguments,
                                              pb::Enrolment enrolment) {
  std::optional<TagKey> key;
  if (!arguments.tag_key.empty()) key = BBOX_TRY(load_tag_key(arguments.tag_key));
  if (!key && ledger::is_keyed(enrolment)) {
    return fail(Error::usage,
                "{} is keyed, so give --tag-key FILE; bbox sensor provision writes it as {}",
                enrolment.name(), sim::SensorFolder::kTagKey);
  }
  if (key && key->view() == enrolment.public_key())
    return fail("{} holds the public key, and a tag key must be a secret",
                arguments.tag_key.string());
  const Bytes on_label = enrolment.tag_check();
  ledger::Enrolments one;
  one.add(std::move(enrolment), key);
  if (arguments.label && one.sensors.front().tag_check() != on_label) {
    return fail("{} is not the tag key of the sensor on this label{}", arguments.tag_key.string(),
                on_label.empty() ? ", which is not keyed" : "");
  }
  BBOX_TRY(as_usage(ledger::check_enrolment(one.sensors.front())));
  return one;
}

// For a chain that is still to be made, and so has no keys.
Result<void> check_plan(pb::Enrolment wanted) {
  if (ledger::is_keyed(wanted)) ledger::set_tag_key({}, wanted);
  return as_usage(ledger::check_enrolment(wanted));
}

// Makes the chain that `enrolment` describes, and has `enrol` put it on the ledger. The files are
// on disk first, so that no chain is ever enrolled and then lost.
Result<void> with_new_chain(const SensorArguments& arguments, const msp::Group& group,
                            const pb::Enrolment& enrolment,
                            const std::function<Result<void>(const ledger::Enrolments&)>& enrol) {
  BBOX_TRY(check_plan(enrolment));
  const auto flags = static_cast<uint8_t>(enrolment.flags());
  const Credentials credentials = BBOX_TRY(arguments.access().credentials());
  const SecretKey group_key =
      (flags & sensor::kEncrypted) != 0 ? BBOX_TRY(credentials.group_key_of(group)) : SecretKey();
  const sim::SensorFolder folder = BBOX_TRY(make_chain(arguments.folder, enrolment, group_key));
  ledger::Enrolments one;
  one.add(folder.enrolment(), folder.tag_key());
  Result<void> enrolled = enrol(one);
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
  const ledger::Enrolments one =
      BBOX_TRY(with_given_tag_key(arguments, BBOX_TRY(single_enrolment(arguments))));
  const pb::Enrolment& enrolment = one.sensors.front();
  Session session = BBOX_TRY(arguments.access().open());
  BBOX_TRY(session.config().require_group(arguments.group));
  return carry_out(arguments, session,
                   BBOX_TRY(enrolment_change(one, arguments.group, session.config())),
                   fmt::format("enrolled {}/{} with id {}", arguments.group, enrolment.name(),
                               SensorId::read(enrolment.public_key()).hex()));
}

Result<void> provision(const SensorArguments& arguments) {
  const auto length =
      static_cast<uint32_t>(arguments.length != 0 ? arguments.length : kDefaultChainLength);
  const pb::Enrolment wanted = ledger::enrolment_of(
      arguments.name, {}, length,
      ledger::flags_of(!arguments.no_seal, arguments.encrypted, arguments.keyed));
  BBOX_TRY(check_plan(wanted));
  if (BBOX_TRY(arguments.description.applied_to()).ByteSizeLong() > 0 && arguments.no_enroll)
    return fail(Error::usage,
                "a description goes with the enrolment; give it to bbox sensor enroll");
  if (arguments.no_enroll && !arguments.encrypted) {
    explain_files(BBOX_TRY(make_chain(arguments.folder, wanted, {})));
    return {};
  }
  if (arguments.group.empty()) return fail(Error::usage, "--group is required");

  Session session = BBOX_TRY(arguments.access().open());
  const msp::Group& group = *BBOX_TRY(session.config().require_group(arguments.group));
  if (arguments.keyed && !arguments.no_enroll)
    BBOX_TRY(session.config().require_rules(msp::kKeyedRules, "a keyed sensor"));
  if (sensor_details(session, group.name + "/" + arguments.name))
    return fail("{} already has a sensor named \"{}\"; to give it a new chain, run: {}", group.name,
                arguments.name, renewal_hint(group.name + "/" + arguments.name));
  return with_new_chain(
      arguments, group, wanted, [&](const ledger::Enrolments& one) -> Result<void> {
        if (arguments.no_enroll) return {};
        return carry_out(arguments, session,
                         BBOX_TRY(enrolment_change(one, group.name, session.config())),
                         fmt::format("enrolled {}/{} with public key {}", group.name,
                                     arguments.name, to_hex(one.sensors.front().public_key())));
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
  const bool keyed = arguments.keyed || !arguments.tag_key.empty() ||
                     (flag_at(sensor, "keyed") && !arguments.unkeyed);
  if (keyed && arguments.no_seal)
    return fail(Error::usage,
                "a keyed sensor always seals; add --no-key to give up its tag key too");
  const pb::Enrolment wanted = ledger::enrolment_of(
      text_at(sensor, "name"), arguments.public_key.value_or(ChainKey()), length,
      ledger::flags_of(sealed, arguments.encrypted || flag_at(sensor, "encrypted"), keyed),
      arguments.first_index);
  const auto enrol = [&](const ledger::Enrolments& one) -> Result<void> {
    pb::Payload payload = change_to(sensor);
    *payload.mutable_sensors()->mutable_renew() = one.sensors.front();
    payload.mutable_sensors()->set_closes_earlier_chains(arguments.close);
    BBOX_TRY(grant(one.tag_keys, session.config(), payload));
    return carry_out(arguments, session, std::move(payload), "renewed " + full_name_in(sensor));
  };
  if (arguments.public_key) return enrol(BBOX_TRY(with_given_tag_key(arguments, wanted)));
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
        "admin makes one, with their own --profile: bbox group key {0} --file {0}.key",
        to.name);
  }
  const Credentials credentials = BBOX_TRY(arguments.access().credentials());
  pb::HandedState state = BBOX_TRY(PayloadKeys(sensor, credentials).handed_state());
  TagKeySearch search;
  search.add(sensor);
  // The ledger would refuse it too, but only once a block had given the other group the tag key.
  if (search.size() > 0 && flag_at(sensor, "revoked"))
    return fail("{} is revoked", full_name_in(sensor));
  if (search.size() > 0 && sensor_details(session, to.name + "/" + text_at(sensor, "name")))
    return fail("{} already has a sensor named \"{}\"", to.name, text_at(sensor, "name"));
  const auto tag_keys = BBOX_TRY(search.run(session, text_at(sensor, "group"), credentials));
  if (tag_keys.size() < search.size()) {
    return fail(
        "this identity has not been granted the sensor's tag key; it must be the admin of {}, and "
        "after a change of the admin's key a peer of that group must have run",
        text_at(sensor, "group"));
  }
  add_heard_keys(session, sensor, state);
  pb::Payload payload = change_to(sensor);
  BBOX_TRY(ledger::seal_handover(state, session.config(), to, *payload.mutable_sensors()));
  BBOX_TRY(grant(tag_keys, session.config(), payload));
  return carry_out(arguments, session, std::move(payload),
                   fmt::format("transferred {} to {}", full_name_in(sensor), to.name));
}

Result<void> accept_transfer(const SensorArguments& arguments) {
  BBOX_TRY(sign_change(arguments.access(), arguments.file, {}, ChangeKind::sensors));
  return submit_change(arguments.access(), arguments.file);
}

}  // namespace bbox::cli
