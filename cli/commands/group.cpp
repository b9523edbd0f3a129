#include "cli/client/sensor_lookup.h"
#include "cli/client/tag_keys.h"
#include "cli/commands/commands.h"
#include "cli/commands/join_request.h"
#include "cli/commands/revocation.h"
#include "cli/config_change.h"
#include "cli/output.h"
#include "core/random.h"
#include "core/strings.h"

namespace bbox::cli {
namespace {

struct GroupArguments {
  ChangeOptions options;
  Access access;
  std::string name;
  std::optional<Duration> agreement;
  std::optional<Duration> commit_interval;
  uint64_t max_verifications = 0;
  std::optional<uint64_t> reorder_window;
  uint64_t min_witnesses = 0;
  std::string keyed_only;
  Path key_file;
};

Result<void> change_group(const GroupArguments& arguments,
                          const std::function<Result<void>(msp::Group&)>& edit) {
  return change_config(arguments.options, [&](msp::Config& config) -> Result<void> {
    BBOX_TRY(config.require_group(arguments.name));
    BBOX_TRY(edit(*std::ranges::find(config.groups, arguments.name, &msp::Group::name)));
    if (const size_t peers = config.peers_of(arguments.name).size();
        arguments.min_witnesses > std::max<size_t>(peers, 1)) {
      return fail("{} has {}, so with --min-witnesses {} no reading could be confirmed",
                  arguments.name, count_of(peers, "peer"), arguments.min_witnesses);
    }
    return arguments.options.stage ? Result<void>() : config.validate();
  });
}

Result<void> set_parameters(const GroupArguments& arguments) {
  if (!arguments.agreement && !arguments.commit_interval && arguments.max_verifications == 0 &&
      !arguments.reorder_window && arguments.min_witnesses == 0 && arguments.keyed_only.empty()) {
    return fail(Error::usage,
                "give --agreement, --commit-interval, --max-verifications, --reorder-window, "
                "--min-witnesses or --keyed-only");
  }
  return change_group(arguments, [&](msp::Group& group) -> Result<void> {
    if (arguments.agreement)
      group.agreement = std::chrono::round<Milliseconds>(*arguments.agreement);
    if (arguments.commit_interval)
      group.commit_interval =
          std::max(1ms, std::chrono::round<Milliseconds>(*arguments.commit_interval));
    if (arguments.max_verifications != 0)
      group.max_verifications = static_cast<uint32_t>(arguments.max_verifications);
    if (arguments.reorder_window)
      group.reorder_window = static_cast<uint32_t>(*arguments.reorder_window);
    if (arguments.min_witnesses != 0)
      group.min_witnesses = static_cast<uint32_t>(arguments.min_witnesses);
    if (!arguments.keyed_only.empty()) group.keyed_only = arguments.keyed_only == "true";
    return {};
  });
}

Result<void> set_group_key(const GroupArguments& arguments) {
  return change_group(arguments, [&](msp::Group& group) -> Result<void> {
    if (!path_exists(arguments.key_file)) {
      BBOX_TRY(
          save_group_key(arguments.key_file, SecretKey::read(secure_random(SecretKey::kSize))));
      note("wrote {}; name it under group_keys in the profile of each reader, and keep a copy",
           arguments.key_file.string());
    }
    group.reader_key = BoxOpener::of(BBOX_TRY(load_group_key(arguments.key_file))).key();
    return {};
  });
}

Result<void> share_keys(const GroupArguments& arguments) {
  constexpr size_t kAtOnce = ledger::kMaxSharedKeys;
  Session session = BBOX_TRY(arguments.access.open());
  BBOX_TRY(session.config().require_group(arguments.name));
  std::vector<std::string> names;
  const msp::Node& peer = *BBOX_TRY(session.best_peer(arguments.name));
  BBOX_TRY(for_each_sensor(session, peer, "", SIZE_MAX, [&](const json::value& sensor) {
    if (text_at(sensor, "group") == arguments.name) names.push_back(full_name_in(sensor));
    return true;
  }));
  TagKeySearch search;
  for (const std::string& name : names)
    search.add(BBOX_TRY(session.ask(peer, "/v1/sensors/" + net::percent_encode(name))));
  const auto keys =
      BBOX_TRY(search.run(session, arguments.name, BBOX_TRY(arguments.access.credentials())));
  for (size_t first = 0; first < keys.size(); first += kAtOnce) {
    pb::Payload payload;
    payload.mutable_sensors()->set_group(arguments.name);
    BBOX_TRY(grant(std::span(keys).subspan(first, std::min(kAtOnce, keys.size() - first)),
                   session.config(), payload));
    BBOX_TRY(sign_and_commit({arguments.access, {}}, session, std::move(payload)));
  }
  say("shared {} with the peers of {}", count_of(keys.size(), "tag key"), arguments.name);
  if (keys.size() == search.size()) return {};
  return fail("this identity was never granted {}; give each of those sensors a new one with {}",
              count_of(search.size() - keys.size(), "other tag key"), renewal_hint("NAME"));
}

}  // namespace

void declare_group(const Command& bbox) {
  const auto arguments = std::make_shared<GroupArguments>();
  const Command group = bbox.group("group", "Look after a group, as its admin");
  declare_approve(
      group, "Vouch for a peer or its new key; the MSP signs too",
      "bbox group approve request --code 7Q2M-X9KD-4TBV --out update --profile hall.yaml");
  declare_revoke(group, "Draw up the removal of a peer, for the MSP to sign",
                 "bbox group revoke hall-peer2 --out update --profile hall.yaml");

  const Command set = group.command("set", "Set its parameters",
                                    "bbox group set group1 --agreement 100ms --cluster plant",
                                    [arguments] { return set_parameters(*arguments); });
  set.text("GROUP", "", arguments->name, "The group").required();
  set.duration("--agreement", arguments->agreement,
               "δ: how long a proposer waits for slower witnesses");
  set.duration("--commit-interval", arguments->commit_interval,
               "How long a reading may wait for others to share its signatures; 1ms for no wait");
  set.integer("--max-verifications", arguments->max_verifications, 1,
              msp::Group::kMostVerifications, "The longest gap that a peer checks on the spot");
  set.parsed(
      "--reorder-window", "N", arguments->reorder_window,
      [](const std::string& text) { return parse_integer(text, 0, msp::Group::kWidestWindow); },
      "How far behind the newest a late reading is still served");
  set.integer("--min-witnesses", arguments->min_witnesses, 1, msp::Group::kMostWitnesses,
              "So many peers must hear a reading in time for it to be confirmed");
  set.choice("--keyed-only", arguments->keyed_only, {"true", "false"},
             "Refuse new sensors that are not keyed");
  arguments->options.declare(set);

  const Command share = group.command(
      "share-keys", "Give its peers the sensors' tag keys, when no peer that has them is left",
      "bbox group share-keys group1 --cluster plant",
      [arguments] { return share_keys(*arguments); });
  share.text("GROUP", "", arguments->name, "The group").required();
  arguments->access.declare(share);

  const Command key =
      group.command("key", "Set the group key, from which sensors' encryption keys derive",
                    "bbox group key hall --file group.key --profile hall.yaml",
                    [arguments] { return set_group_key(*arguments); });
  key.text("GROUP", "", arguments->name, "The group").required();
  key.path("--file", "FILE", arguments->key_file, "The key, which is made if it is not there")
      .required();
  arguments->options.declare(key);
}

}  // namespace bbox::cli
