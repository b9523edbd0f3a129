#include "cli/settings/node_settings.h"

#include "cli/settings/etcd_settings.h"
#include "cli/settings/link_settings.h"
#include "cli/settings/storage_settings.h"
#include "cli/settings/tls_settings.h"
#include "core/worker_pool.h"

namespace bbox::cli {
namespace {

constexpr uint64_t kSettingsVersion = 1;

Result<msp::Role> role_in(const Yaml& yaml) {
  const std::string name = BBOX_TRY(yaml["role"].text());
  if (name == name_of(msp::Role::orderer)) return msp::Role::orderer;
  if (name == name_of(msp::Role::peer)) return msp::Role::peer;
  return yaml["role"].error(
      "expected orderer or peer, or with bbox node also sensor-sim or forward");
}

Result<Located<Path>> path_at(const Yaml& value) { return value.located(value.path()); }
Result<Located<Address>> address_at(const Yaml& value) { return value.located(value.address()); }
Result<Located<std::string>> located_text(const Yaml& value) { return value.located(value.text()); }

Result<log::Level> level_at(const Yaml& value) {
  const std::string name = BBOX_TRY(value.text());
  return value.blame(log::parse_level(name));
}

Result<bool> asks_for_json(const Yaml& value) {
  const std::string format = BBOX_TRY(value.text());
  if (format != "text" && format != "json") return value.error("expected text or json");
  return format == "json";
}

Result<std::optional<net::HttpSettings>> http_settings(const Yaml& yaml) {
  const bool tls = yaml["http_certificate"].present() || yaml["http_key"].present();
  if (!yaml["http_address"].present() && !tls && !yaml["reader_tokens"].present())
    return std::optional<net::HttpSettings>();
  net::HttpSettings http{BBOX_TRY(address_at(yaml["http_address"]))};
  http.tls = BBOX_TRY(key_pair_at(yaml["http_certificate"], yaml["http_key"]));
  BBOX_TRY(yaml["reader_tokens"].read(http.reader_tokens, path_at));
  return std::optional(std::move(http));
}

Result<peer::Settings> peer_settings(const Yaml& yaml) {
  peer::Settings settings;
  BBOX_TRY(read_links(yaml, settings));
  BBOX_TRY(yaml["spool_mib"].read(settings.spool_mib, &Yaml::integer, 1U, 1U << 24));
  return settings;
}

}  // namespace

Result<Yaml> load_settings(const Path& file) {
  const Yaml yaml = BBOX_TRY(Yaml::load(file));
  uint64_t version = kSettingsVersion;
  BBOX_TRY(yaml["version"].read(version, &Yaml::integer, 1U, UINT32_MAX));
  BBOX_TRY(yaml["version"].blame(check_version("this file", version, kSettingsVersion)));
  return yaml;
}

Result<Yaml> with_keys(const Yaml& yaml, const std::vector<std::string>& keys, bool overrides) {
  BBOX_TRY(yaml.expect_keys(keys));
  return overrides ? yaml.overridden("BBOX_", {keys.begin() + 2, keys.end()}) : yaml;
}

Result<void> check_role(const Yaml& yaml, std::string_view role) {
  std::string written(role);
  BBOX_TRY(yaml["role"].read(written, &Yaml::text));
  if (written != role)
    return yaml["role"].error(fmt::format("this file is for --role {}, not {}", written, role));
  return {};
}

Result<NodeSettings> NodeSettings::load(const Path& file, std::optional<msp::Role> role,
                                        bool overrides) {
  Yaml yaml = BBOX_TRY(load_settings(file));
  NodeSettings settings;
  settings.role = role ? *role : BBOX_TRY(role_in(yaml));
  BBOX_TRY(check_role(yaml, name_of(settings.role)));
  const bool peer = settings.role == msp::Role::peer;

  std::vector<std::string> keys{"version",          "role",       "name",           "genesis",
                                "identity",         "data",       "listen_address", "http_address",
                                "http_certificate", "http_key",   "reader_tokens",  "endpoints",
                                "log_level",        "log_format", "workers"};
  keys.insert(keys.end(), kStorageKeys.begin(), kStorageKeys.end());
  if (peer) keys.insert(keys.end(), {"group", "udp", "serial", "mqtt", "spool_mib"});
  if (!peer) keys.emplace_back("etcd");
  yaml = BBOX_TRY(with_keys(yaml, keys, overrides));

  BBOX_TRY(yaml["name"].read(settings.name, located_text));
  BBOX_TRY(yaml["group"].read(settings.group, located_text));
  settings.genesis = BBOX_TRY(path_at(yaml["genesis"]));
  settings.identity = BBOX_TRY(path_at(yaml["identity"]));
  settings.data = BBOX_TRY(path_at(yaml["data"]));
  settings.storage = BBOX_TRY(storage_settings(yaml, settings.data.value));
  settings.workers = WorkerPool::size_for_machine();
  BBOX_TRY(yaml["workers"].read(settings.workers, &Yaml::integer, 0U, WorkerPool::kMostThreads));
  // Packing has a thread of its own, which counts as one.
  settings.storage.helpers = std::max<size_t>(settings.workers, 1) - 1;
  settings.ports.links = BBOX_TRY(address_at(yaml["listen_address"]));
  settings.ports.http = BBOX_TRY(http_settings(yaml));
  for (const Yaml& item : yaml["endpoints"].items())
    settings.endpoints.push_back(BBOX_TRY(item.address()));
  BBOX_TRY(yaml["log_level"].read(settings.log_level, level_at));
  BBOX_TRY(yaml["log_format"].read(settings.json_log, asks_for_json));
  BBOX_TRY(yaml["etcd"].read(settings.etcd, etcd_settings_at));
  if (peer) settings.peer = BBOX_TRY(peer_settings(yaml));
  return settings;
}

}  // namespace bbox::cli
