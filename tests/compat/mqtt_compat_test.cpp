// The session that a released peer has left at its broker.
#include <csignal>

#include "tests/compat/release.h"
#include "tests/support/test_network.h"

namespace bbox::test {
namespace {

TEST(ReleasedSession, IsTakenOverWithAllThatTheBrokerQueuedDuringTheUpgrade) {
  ReleasedCluster cluster({"--orderers", "1", "--peers", "1"}, /*start=*/false);
  const Address address = cluster.ports()[40];
  const std::string listener =
      fmt::format("user root\nallow_anonymous true\nlistener {} {}\n", address.port, address.host);
  const Job broker({"-c", cluster.scratch().write("broker.conf", listener)}, "/usr/sbin/mosquitto");
  const Path settings = cluster.folder() / "group1-peer1/node.yaml";
  must(replace_file(settings,
                    contents_of(settings) +
                        fmt::format("mqtt: {{broker: '{}', topics: frames}}\n", address.text())));
  cluster.up();
  sim::Device boiler = device_for("boiler");
  cluster.output_of({"sensor", "enroll", "boiler", "--group", "group1", "--length", "1000",
                     "--public-key", boiler.public_key().hex()});
  const Address peer = cluster.address("group1-peer1", "http");
  const auto status = [&] { return http_get(peer, "/v1/status").json(); };
  ASSERT_TRUE(eventually([&] { return flag_at(status().at("sensor_links").at(0), "connected"); }));

  cluster.signal("group1-peer1", SIGTERM);
  tool_output({"mosquitto_pub", "-h", address.host, "-p", std::to_string(address.port), "-q", "1",
               "-t", "frames", "-f", cluster.scratch().write("message", boiler.sign("21.5"))});
  cluster.use(BBOX_BINARY);
  cluster.up();
  EXPECT_TRUE(eventually([&] { return number_at(status(), "readings") == 1; }));
}

}  // namespace
}  // namespace bbox::test
