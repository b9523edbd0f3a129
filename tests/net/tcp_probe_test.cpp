#include "net/tcp_probe.h"

#include "net/http/server.h"
#include "tests/support/fixtures.h"

namespace bbox::test {
namespace {

TEST(TcpProbe, TellsWhetherAPortIsStillHeld) {
  const PortRange ports;
  net::EventLoop loop;
  auto server = must(net::serve_http(loop, {{ports[0], "here"}}, nullptr));
  EXPECT_TRUE(net::accepts_connections(ports[0]));
  server.reset();
  EXPECT_FALSE(net::accepts_connections(ports[0]));
}

}  // namespace
}  // namespace bbox::test
