#include "cli/client/session.h"

#include <thread>

#include "core/proto/wire.pb.h"
#include "net/links/mesh.h"
#include "tests/support/fixtures.h"
#include "tests/support/test_network.h"

namespace bbox::test {
namespace {

// A healthy peer whose height is the number of requests that it has had.
class CountingPeer final : net::Mesh::Observer {
 public:
  CountingPeer(const TestNetwork& network, const Address& address)
      : mesh_(loop_, network.identity("group1-peer1"), network.genesis().tip.config, *this) {
    must(mesh_.listen(address));
    thread_ = std::jthread([this](const std::stop_token& stop) {
      while (!stop.stop_requested()) loop_.run_until(Now::read().instant + 5ms);
    });
  }

 private:
  void connected(NodeId /*id*/) override {}
  void disconnected(NodeId /*id*/) override {}
  void received(NodeId from, const net::Packet& packet) override {
    pb::Message no_newer_config;
    no_newer_config.mutable_config_block();
    const Bytes answer = packet.channel == net::Channel::protocol
                             ? no_newer_config.SerializeAsString()
                             : big_endian(uint16_t{200}) +
                                   fmt::format(R"({{"healthy":true,"height":{}}})", ++requests_);
    mesh_.send(from, {packet.channel, answer});
  }

  net::EventLoop loop_;
  net::Mesh mesh_;
  int requests_ = 0;
  std::jthread thread_;
};

TEST(Session, AsksForAStatusOnceUntilItOpensAgainOrAsksForAnythingElse) {
  const PortRange ports;
  const TestNetwork network(Shape{.orderers = 1, .peers = 1});
  const CountingPeer node(network, ports[0]);
  cli::Session session(
      {network.genesis(), network.identity("msp"), msp::KeyFile("unused"), {ports[0]}, {}});
  const auto requests = [&] {
    return cli::number_at(must(session.status(*must(session.best_peer()))), "height");
  };

  must(session.open());
  EXPECT_EQ(requests(), 1);
  must(session.ask(*session.config().node("group1-peer1"), "/v1/sensors"));
  EXPECT_EQ(requests(), 3);
  must(session.open());
  EXPECT_EQ(requests(), 4);
}

}  // namespace
}  // namespace bbox::test
