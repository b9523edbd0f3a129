#include "cli/settings/etcd_settings.h"

#include "core/strings.h"

namespace bbox::cli {

Result<Located<net::EtcdSettings>> etcd_settings_at(const Yaml& value) {
  constexpr size_t kMaxEndpoints = 32;
  BBOX_TRY(value.expect_keys({"endpoints", "ca_file", "certificate_file", "key_file"}));
  const auto file = [&](const std::string& key) { return value[key].located(value[key].path()); };

  net::EtcdSettings settings;
  if (value["ca_file"].present()) settings.ca = BBOX_TRY(file("ca_file"));
  if (value["certificate_file"].present() || value["key_file"].present()) {
    net::HttpSettings::Tls& client = settings.client.emplace();
    client.certificate = BBOX_TRY(file("certificate_file"));
    client.key = BBOX_TRY(file("key_file"));
  }
  for (const Yaml& item : value["endpoints"].items()) {
    const std::string url = BBOX_TRY(item.text());
    settings.endpoints.push_back(BBOX_TRY(item.blame(net::EtcdEndpoint::parse(url))));
    if (!settings.endpoints.back().tls && (settings.ca || settings.client))
      return item.error("files for TLS are given, so this must start with https://");
  }
  if (settings.endpoints.empty() || settings.endpoints.size() > kMaxEndpoints)
    return value["endpoints"].error(fmt::format("give 1 to {}", kMaxEndpoints));
  return Located<net::EtcdSettings>{std::move(settings), value.place()};
}

std::string etcd_yaml(const std::vector<net::EtcdEndpoint>& endpoints) {
  std::vector<std::string> urls;
  urls.reserve(endpoints.size());
  for (const net::EtcdEndpoint& endpoint : endpoints) urls.push_back('"' + endpoint.url() + '"');
  return fmt::format("etcd:\n  endpoints: [{}]\n", join(urls, ", "));
}

}  // namespace bbox::cli
