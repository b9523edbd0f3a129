#include "cli/settings/etcd_settings.h"

#include "cli/settings/tls_settings.h"

namespace bbox::cli {

Result<Located<net::EtcdSettings>> etcd_settings_at(const Yaml& value) {
  constexpr size_t kMaxEndpoints = 32;
  BBOX_TRY(value.expect_keys({"endpoints", "ca_file", "certificate_file", "key_file"}));
  net::EtcdSettings settings;
  settings.tls = BBOX_TRY(client_tls_in(value));
  for (const Yaml& item : value["endpoints"].items()) {
    const std::string url = BBOX_TRY(item.text());
    settings.endpoints.push_back(BBOX_TRY(item.blame(net::EtcdEndpoint::parse(url))));
    if (!settings.endpoints.back().tls && settings.tls.any())
      return item.error("files for TLS are given, so this must start with https://");
  }
  if (settings.endpoints.empty() || settings.endpoints.size() > kMaxEndpoints)
    return value["endpoints"].error(fmt::format("give 1 to {}", kMaxEndpoints));
  return Located<net::EtcdSettings>{std::move(settings), value.place()};
}

}  // namespace bbox::cli
