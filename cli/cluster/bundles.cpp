#include "cli/cluster/bundles.h"

#include <map>
#include <set>

#include "cli/cluster/first_start.h"
#include "cli/settings/node_file.h"

namespace bbox::cli {
namespace {

// The ports of one host.
class PortMap {
 public:
  void take(uint16_t port) { taken_.insert(port); }

  uint16_t take_above(uint16_t port) {
    constexpr uint16_t kLowest = 1'024;
    while (!taken_.insert(port).second) port = port == UINT16_MAX ? kLowest : port + 1;
    return port;
  }

 private:
  std::set<uint16_t> taken_;
};

// A node is reached at its address in the configuration, which may be a name or a router's.
std::string listen_host(const Address& advertised) {
  if (advertised.is_loopback()) return advertised.host;
  return advertised.host.find(':') != std::string::npos ? "::" : "0.0.0.0";
}

std::string node_yaml(const msp::Node& node, PortMap& ports,
                      const std::vector<net::EtcdEndpoint>& etcd) {
  const std::string host = listen_host(node.address);
  const uint16_t port = node.address.port;
  NodeFile file{.name = node.name,
                .group = node.group,
                .genesis = "genesis.block",
                .identity = node.name + ".key",
                .data = node.name + ".data",
                .listen_address = {host, port},
                .http_address = {"127.0.0.1", ports.take_above(port)},
                .udp = {},
                .etcd = {etcd}};
  if (node.role() == msp::Role::peer) file.udp = {host, ports.take_above(port)};
  file.comments = {
      {"role", fmt::format("bbox node --config {}.yaml", node.name)},
      {"identity", "Put the node's private key here."},
      {"listen_address", fmt::format("The other nodes call {}.", node.address.text())}};
  return file.yaml();
}

}  // namespace

Result<size_t> write_bundles(const Path& folder, const ledger::Genesis& genesis,
                             const std::vector<net::EtcdEndpoint>& etcd) {
  std::map<std::string, PortMap> hosts;
  for (const msp::Node& node : genesis.tip.config->nodes) {
    if (node.address.host.starts_with('.'))
      return fail("{}: \"{}\" is not the name of a host", node.name, node.address.host);
    hosts[node.address.host].take(node.address.port);
  }
  if (path_exists(folder))
    return fail("{} already exists; name another folder with --bundles", folder.string());

  for (const auto& [host, ports] : hosts) {
    BBOX_TRY(create_folder(folder / host));
    BBOX_TRY(create_file(folder / host / "genesis.block", *genesis.bytes));
  }
  for (const msp::Node& node : genesis.tip.config->nodes) {
    const std::string& host = node.address.host;
    BBOX_TRY(
        create_file(folder / host / (node.name + ".yaml"), node_yaml(node, hosts[host], etcd)));
    if (node.role() == msp::Role::orderer)
      BBOX_TRY(grant_first_start(folder / host / "genesis.block", node.name));
  }
  return hosts.size();
}

}  // namespace bbox::cli
