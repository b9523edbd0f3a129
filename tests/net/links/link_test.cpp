// Links over real loopback sockets.
#include "net/links/link.h"

#include <list>

#include "net/links/mesh.h"
#include "tests/support/fixtures.h"
#include "tests/support/test_network.h"

namespace bbox::test {
namespace {

struct Station final : net::Mesh::Observer {
  Station(net::EventLoop& loop, const msp::Identity& identity, const msp::Config& known)
      : config(std::make_shared<msp::Config>(known)), mesh(loop, identity, config, *this) {}

  void connected(NodeId id) override { linked.insert(id); }
  void disconnected(NodeId id) override { linked.erase(id); }
  void received(NodeId /*from*/, const net::Packet& packet) override {
    messages.emplace_back(packet.message);
  }

  std::shared_ptr<const msp::Config> config;
  net::Mesh mesh;
  std::set<NodeId> linked;
  std::vector<Bytes> messages;
};

class Links : public ::testing::Test {
 protected:
  Links() { config.nodes[0].address = ports[0]; }

  Station& start(const std::string& name, const msp::Config& known, const NetworkId& network = {}) {
    Station& station = stations.emplace_back(loop, msp::Identity(key_for(name), network), known);
    if (stations.size() == 1) must(station.mesh.listen(ports[0]));
    return station;
  }

  bool run_until(const std::function<bool()>& condition) {
    const Instant deadline = Now::read().instant + 60s;
    while (!condition() && Now::read().instant < deadline) {
      for (Station& station : stations) station.mesh.maintain(station.config, Now::read().instant);
      loop.run_until(Now::read().instant + 5ms);
    }
    return condition();
  }

  PortRange ports;
  msp::Config config = config_for({.orderers = 1, .peers = 1});
  net::EventLoop loop;
  std::list<Station> stations;
};

TEST_F(Links, MessagesOfAnySizeArriveWholeAndInOrder) {
  Station& orderer = start("orderer1", config);
  Station& peer = start("group1-peer1", config);
  ASSERT_TRUE(run_until([&] { return !peer.linked.empty(); }));

  const std::vector<Bytes> sent{"", "small", Random(1).bytes(net::kMaxMessageSize), "last"};
  for (const Bytes& message : sent) peer.mesh.send({1}, {net::Channel::protocol, message});
  ASSERT_TRUE(run_until([&] { return orderer.messages.size() == sent.size(); }));
  EXPECT_TRUE(orderer.messages == sent);
}

TEST_F(Links, KeyThatIsNotInTheConfigurationGetsNoLink) {
  Station& orderer = start("orderer1", config);
  Station& stranger = start("stranger", config);
  ASSERT_TRUE(run_until([&] { return orderer.mesh.refused() >= 3; }));
  EXPECT_THAT(orderer.linked, IsEmpty());
  EXPECT_THAT(stranger.linked, IsEmpty());
}

TEST_F(Links, CallerInsistsOnTheKeyOfTheNodeThatItCalls) {
  // A member answers at the orderer's address.
  Station& impostor = start("group1", config);
  Station& peer = start("group1-peer1", config);
  ASSERT_TRUE(run_until([&] { return impostor.mesh.refused() >= 3; }));
  EXPECT_THAT(peer.linked, IsEmpty());
}

TEST_F(Links, SameKeysInAnotherNetworkGetNoLink) {
  Station& orderer = start("orderer1", config);
  Station& peer = start("group1-peer1", config, {{1}});
  ASSERT_TRUE(run_until([&] { return orderer.mesh.refused() >= 3; }));
  EXPECT_THAT(orderer.linked, IsEmpty());
  EXPECT_THAT(peer.linked, IsEmpty());
}

TEST_F(Links, OpenLinkClosesWhenItsKeyLeavesTheConfiguration) {
  Station& orderer = start("orderer1", config);
  Station& peer = start("group1-peer1", config);
  ASSERT_TRUE(run_until([&] { return !peer.linked.empty() && !orderer.linked.empty(); }));

  config.nodes.pop_back();
  orderer.mesh.send({2}, {net::Channel::protocol, "farewell"});
  orderer.config = std::make_shared<msp::Config>(config);
  ASSERT_TRUE(run_until([&] { return peer.linked.empty() && orderer.mesh.refused() > 0; }));
  EXPECT_THAT(peer.messages, ElementsAre("farewell"));
  EXPECT_THAT(orderer.linked, IsEmpty());
}

TEST_F(Links, BacklogHasALimitAndTheLinkComesBack) {
  start("orderer1", config);
  Station& peer = start("group1-peer1", config);
  ASSERT_TRUE(run_until([&] { return !peer.linked.empty(); }));
  const Bytes large(net::kMaxMessageSize, 'x');
  for (size_t queued = 0; queued <= net::Link::kMaxBacklog + large.size(); queued += large.size())
    peer.mesh.send({1}, {net::Channel::protocol, large});
  EXPECT_TRUE(run_until([&] { return peer.linked.empty(); }));
  EXPECT_TRUE(run_until([&] { return !peer.linked.empty(); }));
}

TEST(Framing, NewerVersionIsRefusedByName) {
  Bytes greeting = net::Greeting().encode();
  greeting[4] = 2;
  EXPECT_THAT(error_of(net::Greeting::parse(greeting)),
              HasSubstr("link protocol has format version 2, newer than version 1"));
}

TEST(Framing, OversizedMessageIsRefusedBeforeItArrives) {
  const Bytes header = "\x01" + big_endian(uint32_t{net::kMaxMessageSize + 1});
  ByteView stream = header;
  EXPECT_THAT(error_of(net::Packet::take(stream)), HasSubstr("exceeds the limit"));
}

}  // namespace
}  // namespace bbox::test
