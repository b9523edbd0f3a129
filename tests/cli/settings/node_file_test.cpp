#include "cli/settings/node_file.h"

#include "cli/settings/node_settings.h"
#include "tests/support/fixtures.h"

namespace bbox::test {
namespace {

cli::NodeFile node_file(const std::string& name, const std::string& group) {
  return {name,   group,        "../genesis.block",  "a: #b.key",
          "data", {"::", 7050}, {"127.0.0.1", 7051}, {"::1", 7052},
          {}};
}

TEST(NodeFile, PeerIsReadBackWhateverItsNamesAndAddresses) {
  const TempFolder folder;
  const auto settings = must(cli::NodeSettings::load(
      folder.write("node.yaml", node_file("null", "Null").yaml()), msp::Role::peer));
  EXPECT_EQ(settings.name.value, "null");
  EXPECT_EQ(settings.group.value, "Null");
  EXPECT_EQ(settings.identity.value, folder / "a: #b.key");
  EXPECT_EQ(settings.ports.links.value, (Address{"::", 7050}));
  EXPECT_EQ(settings.peer.udp.at(0).value, (Address{"::1", 7052}));
}

TEST(NodeFile, OrdererKeepsItsWayToEtcd) {
  const TempFolder folder;
  cli::NodeFile file = node_file("orderer1", "");
  file.etcd = {{{{"::1", 2379}, true}},
               {Located<Path>{"/etc/\"ca\".pem", ""},
                net::KeyPairFiles{{"/own.pem", ""}, {"/own.key", ""}}}};
  const net::EtcdSettings etcd =
      must(must(cli::NodeSettings::load(folder.write("node.yaml", file.yaml()), msp::Role::orderer))
               .etcd)
          .value;
  EXPECT_EQ(etcd.endpoints.at(0).url(), "https://[::1]:2379");
  EXPECT_EQ(must(etcd.tls.ca).value, "/etc/\"ca\".pem");
  EXPECT_EQ(must(etcd.tls.key_pair).certificate.value, "/own.pem");
  EXPECT_EQ(must(etcd.tls.key_pair).key.value, "/own.key");
}

}  // namespace
}  // namespace bbox::test
