#include "cli/settings/node_file.h"

#include "core/strings.h"

namespace bbox::cli {
namespace {

std::string etcd_yaml(const net::EtcdSettings& etcd) {
  std::vector<std::string> urls;
  urls.reserve(etcd.endpoints.size());
  for (const net::EtcdEndpoint& endpoint : etcd.endpoints)
    urls.push_back('"' + endpoint.url() + '"');
  std::string text = fmt::format("etcd:\n  endpoints: [{}]\n", join(urls, ", "));
  const auto add = [&](std::string_view key, const Located<Path>& file) {
    text += fmt::format("  {}: {}\n", key, yaml_scalar(file.value));
  };
  if (etcd.tls.ca) add("ca_file", *etcd.tls.ca);
  if (etcd.tls.key_pair) {
    add("certificate_file", etcd.tls.key_pair->certificate);
    add("key_file", etcd.tls.key_pair->key);
  }
  return text;
}

}  // namespace

std::string NodeFile::yaml() const {
  const bool peer = !group.empty();
  std::string text;
  const auto add = [&](const std::string& key, const std::string& value) {
    if (comments.contains(key)) text += fmt::format("# {}\n", comments.at(key));
    text += fmt::format("{}: {}\n", key, yaml_scalar(value));
  };
  add("role", peer ? "peer" : "orderer");
  add("name", name);
  if (peer) add("group", group);
  add("genesis", genesis);
  add("identity", identity);
  add("data", data);
  add("listen_address", listen_address.text());
  add("http_address", http_address.text());
  if (peer) add("udp", udp.text());
  return peer || etcd.endpoints.empty() ? text : text + etcd_yaml(etcd);
}

}  // namespace bbox::cli
