// A small live network with something to look at.
#pragma once

#include "tests/support/live_cluster.h"
#include "tests/support/test_network.h"

namespace bbox::test {

// group1/boiler has readings 1, 2, 5 and 6, and a forged version of 2. group2/pump has one reading.
class Plant : public ::testing::Test {
 protected:
  void SetUp() override {
    Bytes frames = boiler.sign("20");
    second = boiler.sign("21");
    frames += second + altered(second, "99");
    for (int lost = 0; lost < 2; ++lost) boiler.sign("lost");
    frames += boiler.sign("24");
    cluster.broadcast(frames + boiler.sign("25"));
    cluster.broadcast(pump.sign("on"), "group2");
    ASSERT_TRUE(eventually([&] {
      return std::ranges::all_of(
          std::array{peer, cluster.address("group2-peer1", "http")}, [](const Address& it) {
            return number_at(http_get(it, "/v1/status").json(), "readings") == 5;
          });
    }));
  }

  sim::Device enroll(const std::string& name, const std::string& group) const {
    sim::Device device = device_for(name, 1'000, sensor::kSealed);
    cluster.output_of({"sensor", "enroll", name, "--group", group, "--public-key",
                       device.public_key().hex(), "--length", "1000", "--sealed"});
    return device;
  }

  const LiveCluster cluster{{"--orderers", "1", "--groups", "2", "--peers", "1"}};
  const Address peer = cluster.address("group1-peer1", "http");
  sim::Device boiler = enroll("boiler", "group1");
  sim::Device pump = enroll("pump", "group2");
  // The true frame of reading 2.
  Bytes second;
};

}  // namespace bbox::test
