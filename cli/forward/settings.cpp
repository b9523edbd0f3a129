#include "cli/forward/settings.h"

#include "cli/settings/node_settings.h"
#include "cli/settings/tls_settings.h"
#include "core/strings.h"

namespace bbox::cli {
namespace {

Result<void> read_source(const Yaml& yaml, QuerySource& source) {
  BBOX_TRY(yaml["cluster"].read(source.access.cluster, &Yaml::path));
  BBOX_TRY(yaml["profile"].read(source.access.profile, &Yaml::path));
  for (const Yaml& item : yaml["peers"].items())
    source.reader.peers.push_back(
        BBOX_TRY(item.blame(ReaderAccess::parse_peer(BBOX_TRY(item.text())))));
  if (std::ranges::count(std::array{yaml["cluster"].present(), yaml["profile"].present(),
                                    !source.reader.peers.empty()},
                         true) != 1)
    return yaml.error("give one of the keys peers, cluster and profile");
  BBOX_TRY(yaml["token_file"].read(source.reader.token_file, &Yaml::path));
  BBOX_TRY(yaml["ca_file"].read(source.reader.ca_file, &Yaml::path));
  for (const Yaml& item : yaml["group_keys"].items())
    source.group_key_files.push_back(BBOX_TRY(item.path()));
  return {};
}

Result<void> read_receiver(const Yaml& to, ForwardSettings& settings) {
  if (to.is_mapping()) {
    BBOX_TRY(to.expect_keys({"url", "username", "password_file", "authorization_file", "ca_file",
                             "certificate_file", "key_file"}));
    BBOX_TRY(to["username"].read(settings.username, &Yaml::text));
    BBOX_TRY(to["password_file"].read(settings.password_file, &Yaml::path));
    BBOX_TRY(to["authorization_file"].read(settings.authorization_file, &Yaml::path));
    settings.tls = BBOX_TRY(client_tls_in(to));
  }
  const Yaml url = to.is_mapping() ? to["url"] : to;
  settings.to = BBOX_TRY(url.blame(net::Url::parse(BBOX_TRY(url.text()))));
  return {};
}

}  // namespace

Result<ForwardSettings> ForwardSettings::load(const Path& file) {
  Yaml yaml = BBOX_TRY(load_settings(file));
  BBOX_TRY(check_role(yaml, "forward"));
  yaml = BBOX_TRY(with_keys(
      yaml,
      {"version", "role", "cluster", "profile", "peers", "token_file", "ca_file", "group_keys",
       "sensor", "group", "status", "early", "alarms", "to", "format", "state", "from_now", "once"},
      true));
  ForwardSettings settings;
  BBOX_TRY(read_source(yaml, settings.source));
  BBOX_TRY(yaml["sensor"].read(settings.sensor, &Yaml::text));
  BBOX_TRY(yaml["group"].read(settings.group, &Yaml::text));
  for (const Yaml& item : yaml["status"].items())
    BBOX_TRY(item.blame(add_statuses(lower_case(BBOX_TRY(item.text())), settings.statuses)));
  BBOX_TRY(yaml["early"].read(settings.early, &Yaml::flag));
  BBOX_TRY(yaml["alarms"].read(settings.alarms, &Yaml::flag));
  BBOX_TRY(read_receiver(yaml["to"], settings));
  BBOX_TRY(yaml["format"].read(settings.format, &Yaml::text));
  settings.format = lower_case(settings.format);
  if (settings.format != "jsonl" && settings.format != "influx")
    return yaml["format"].error("expected jsonl or influx");
  settings.state = BBOX_TRY(yaml["state"].path());
  BBOX_TRY(yaml["from_now"].read(settings.from_now, &Yaml::flag));
  BBOX_TRY(yaml["once"].read(settings.once, &Yaml::flag));
  if (const auto sound = settings.check(); !sound)
    return fail("{}: {}", file.string(), sound.error().message);
  return settings;
}

Result<void> ForwardSettings::check() const {
  const auto wrong = [](std::string_view problem) {
    return Error{Error::usage, std::string(problem)};
  };
  if (!std::ranges::all_of(statuses, ledger::is_served))
    return wrong(
        "forged, disputed and unproven readings are never forwarded; the status can be "
        "confirmed or recorded");
  if (alarms && (early || !statuses.empty()))
    return wrong("alarms have no status, and none is early");
  if (early && statuses == std::set{ledger::Status::confirmed})
    return wrong("a reading that is sent early is not confirmed yet");
  if (!password_file.empty() && username.empty()) return wrong("a password needs a username");
  if (!authorization_file.empty() && (to.is_mqtt() || !username.empty()))
    return wrong("an authorization is for HTTP, in place of a username");
  if (tls.any() && !to.has_tls()) return wrong("the receiver's certificates need https or mqtts");
  return {};
}

}  // namespace bbox::cli
