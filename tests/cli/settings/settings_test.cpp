#include "cli/forward/settings.h"

#include "cli/settings/network_file.h"
#include "cli/settings/node_settings.h"
#include "cli/settings/profile.h"
#include "cli/settings/simulation_settings.h"
#include "tests/support/fixtures.h"
#include "tests/support/test_network.h"

namespace bbox::test {
namespace {

Path example(const std::string& name) { return Path(BBOX_SOURCE_DIR) / "configs" / name; }

TEST(ExampleConfigs, OrdererLoads) {
  const auto settings = must(cli::NodeSettings::load(example("orderer.yaml"), msp::Role::orderer));
  EXPECT_EQ(settings.data.value, example("data/orderer1"));
  EXPECT_EQ(settings.ports.links.value, (Address{"0.0.0.0", 7050}));
}

TEST(ExampleConfigs, PeerLoads) {
  const auto settings = must(cli::NodeSettings::load(example("peer.yaml"), msp::Role::peer));
  EXPECT_EQ(settings.group.value, "group1");
  EXPECT_EQ(settings.peer.udp.at(0).value.port, 7061);
}

TEST(ExampleConfigs, SensorSimLoads) {
  EXPECT_EQ(must(cli::ForwardSettings::load(example("forward.yaml"))).to.path, "/write?db=plant");
  const auto simulation = must(cli::SimulationSettings::load(example("sensor-sim.yaml")));
  EXPECT_EQ(simulation.cluster, example("plant"));
  EXPECT_EQ(simulation.fleet.sensors, 30);
  EXPECT_EQ(simulation.fleet.duration, 10s);
  EXPECT_EQ(simulation.loss, 0.1);
}

TEST(ExampleConfigs, ProfileLoads) {
  const TempFolder folder;
  folder.write("genesis.block", *TestNetwork().genesis().bytes);
  must(key_for("group1").save(folder / "group1.key"));
  folder.write("group.key", std::string(64, 'a'));
  const auto profile =
      must(cli::Profile::load(folder.write("profile.yaml", contents_of(example("profile.yaml")))));
  EXPECT_EQ(profile.identity.key(), key_for("group1").public_key());
  EXPECT_THAT(profile.endpoints, SizeIs(1));
}

TEST(ExampleConfigs, NetworkLoadsAndComesBackFromItsOwnPrintout) {
  const TempFolder folder;
  for (const std::string name : {"msp", "hall", "orderer1", "hall-peer1", "hall-peer2"})
    folder.write(name + ".key.pub", key_for(name).public_key().hex() + "\r\n");
  const msp::Config config = must(cli::load_network(
      folder.write("network.yaml", contents_of(example("network.yaml"))), nullptr));
  EXPECT_EQ(config.msp, msp::Msp::of_one(key_for("msp").public_key()));
  EXPECT_THAT(config.peers_of("hall"), SizeIs(2));

  const msp::Config again =
      must(cli::load_network(folder.write("shown.yaml", cli::network_yaml(config)), &config));
  EXPECT_EQ(again.encode().SerializeAsString(), config.encode().SerializeAsString());
}

TEST(Settings, FileForAnotherRoleOrALaterReleaseIsRefused) {
  EXPECT_THAT(error_of(cli::NodeSettings::load(example("peer.yaml"), msp::Role::orderer)),
              HasSubstr("peer.yaml:5: role: this file is for --role peer, not orderer"));
  const TempFolder folder;
  EXPECT_THAT(error_of(cli::NodeSettings::load(folder.write("a.yaml", "novelty: 1\nversion: 2\n"),
                                               msp::Role::peer)),
              HasSubstr("a.yaml:2: version: this file has format version 2, newer than version 1"));
}

}  // namespace
}  // namespace bbox::test
