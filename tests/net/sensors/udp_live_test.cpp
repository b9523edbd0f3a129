// Real peers and a sensor on two hosts, each a network namespace that nothing else can reach.
#include <fcntl.h>
#include <sched.h>
#include <unistd.h>

#include "core/strings.h"
#include "tests/support/listening_peer.h"

namespace bbox::test {
namespace {

Descriptor current_namespace() {
  return Descriptor(::open("/proc/thread-self/ns/net", O_RDONLY | O_CLOEXEC));
}

// The test runs on the peers' host, but for what it hands to on_the_sensor.
class TwoHosts : public ::testing::Test {
 protected:
  void SetUp() override {
    for (Descriptor* host : {&sensor_host_, &peer_host_}) {
      if (::unshare(CLONE_NEWNET) != 0)
        GTEST_SKIP() << "this test needs the right to make a network namespace, which root has: "
                     << system_message(errno);
      *host = current_namespace();
    }
    script("ip link set lo up");
  }

  void TearDown() override {
    if (sensor_host_) enter(original_);
  }

  // Joins the hosts, as 192.0.2.1 or fd00::1 for the peers and .2 or ::2 for the sensor.
  void plug_in() const {
    script(fmt::format("ip link add eth0 type veth peer name eth0 netns /proc/{}/fd/{}", ::getpid(),
                       sensor_host_.get()));
    const auto configure = [](int host) {
      script(fmt::format(
          "ip link set eth0 addrgenmode none; ip address add 192.0.2.{0}/24 brd + dev eth0;"
          "ip address add fe80::{0}/64 dev eth0 nodad; ip address add fd00::{0}/64 dev eth0 nodad;"
          "ip link set eth0 up; ip route add default dev eth0",
          host));
    };
    const auto await_carrier = [] {
      ASSERT_TRUE(eventually(
          [] { return script("ip link show eth0").find("state UP") != std::string::npos; }));
    };
    configure(1);
    on_the_sensor([&] {
      configure(2);
      await_carrier();
    });
    await_carrier();
  }

  // Makes a state file for `send`.
  static void provision(const ListeningPeer& peer) {
    peer.output_of({"sensor", "provision", "boiler", "--group", "group1", "--length", "100",
                    "--out", peer.scratch() / "boiler"});
  }

  // Sends one reading, which is the address itself.
  void send(const ListeningPeer& peer, const std::string& address) const {
    on_the_sensor([&] {
      const Outcome outcome = shell(
          peer, fmt::format("echo '{0}' | bbox sensor send --state boiler/sensor.state --to '{0}'",
                            address));
      EXPECT_EQ(outcome.status, 0) << outcome.err;
    });
  }

  void expect_to_hear(const ListeningPeer& peer, const Words& addresses) const {
    provision(peer);
    std::string expected;
    size_t count = 0;
    for (const std::string& address : addresses) {
      send(peer, address);
      ASSERT_EQ(peer.await_readings("boiler", ++count), expected += address + "\n");
    }
  }

  static std::string script(const std::string& text) { return tool_output({"sh", "-ec", text}); }

 private:
  static void enter(const Descriptor& host) { BBOX_CHECK(::setns(host.get(), CLONE_NEWNET) == 0); }

  void on_the_sensor(const std::function<void()>& action) const {
    enter(sensor_host_);
    action();
    enter(peer_host_);
  }

  Descriptor original_ = current_namespace();
  Descriptor sensor_host_;
  Descriptor peer_host_;
};

TEST_F(TwoHosts, PeerHearsUnicastBroadcastAndMulticastOverIpv4AndIpv6) {
  plug_in();
  const Words addresses{"192.0.2.1:7061",        "[fd00::1]:7061",       "[fe80::1%eth0]:7061",
                        "192.0.2.255:7061",      "255.255.255.255:7061", "239.1.2.3:7061",
                        "[239.1.2.4%eth0]:7061", "[ff15::7061]:7061",    "[ff12::7062%eth0]:7062"};
  const ListeningPeer peer;
  peer.listen("udp: ['" + join(addresses, "', '") + "']");
  expect_to_hear(peer, addresses);
  EXPECT_EQ(number_at(peer.status().at("frames"), "replayed"), 0);
}

TEST_F(TwoHosts, WildcardsShareTheirPortWithGroups) {
  plug_in();
  const ListeningPeer peer;
  peer.listen("udp: ['239.1.2.3:7061', '0.0.0.0:7061', '[::]:7061', '[ff12::7061]:7061']");
  expect_to_hear(peer, {"192.0.2.1:7061", "[fd00::1]:7061", "192.0.2.255:7061", "239.1.2.3:7061",
                        "[ff12::7061%eth0]:7061"});
  EXPECT_EQ(number_at(peer.status().at("frames"), "replayed"), 0);
}

TEST_F(TwoHosts, PeersOnOneHostAllHearASharedAddress) {
  plug_in();
  const std::string links = "udp: ['239.1.2.3:7061', '192.0.2.255:7061']";
  const ListeningPeer peer;
  const ListeningPeer neighbour;
  peer.listen(links);
  neighbour.listen(links);

  expect_to_hear(peer, {"239.1.2.3:7061", "192.0.2.255:7061"});
  EXPECT_EQ(number_at(neighbour.status().at("frames"), "unknown_sensor"), 2);
}

TEST_F(TwoHosts, GroupIsJoinedOnAnInterfaceThatComesLateAndAgainWhenItComesBack) {
  const ListeningPeer peer;
  peer.listen("udp: '[239.1.2.3%eth0]:7061'");
  provision(peer);
  EXPECT_TRUE(peer.logs("there is no interface for it"));

  std::string expected;
  for (size_t round = 1; round <= 2; ++round) {
    plug_in();
    ASSERT_TRUE(eventually(
        [] { return script("ip maddress show eth0").find("239.1.2.3") != std::string::npos; }));
    send(peer, "239.1.2.3:7061");
    EXPECT_EQ(peer.await_readings("boiler", round), expected += "239.1.2.3:7061\n");
    script("ip link delete eth0");
  }
}

}  // namespace
}  // namespace bbox::test
