// A real peer and a real Mosquitto, on loopback.
#include <csignal>

#include "net/sensors/mqtt.h"
#include "net/sensors/serial_decoder.h"
#include "tests/support/listening_peer.h"
#include "tests/support/serial_cable.h"

namespace bbox::test {
namespace {

class MqttLink : public ::testing::Test {
 protected:
  // Anyone may use `open`. The lines describe the listener at `guarded`.
  void start_broker(const std::string& lines = "") {
    std::string settings = fmt::format(
        "user root\nper_listener_settings true\nlistener {} 127.0.0.1\nallow_anonymous true\n",
        open.port);
    if (!lines.empty()) settings += fmt::format("listener {} 127.0.0.1\n{}\n", guarded.port, lines);
    broker.emplace(Words{"-c", peer.scratch().write("broker.conf", settings)},
                   "/usr/sbin/mosquitto");
    ASSERT_TRUE(eventually([&] { return static_cast<bool>(connect_and_send(open, "")); }));
  }

  // Returns once the broker has it.
  void publish(const std::string& topic, ByteView message) const {
    tool_output({"mosquitto_pub", "-h", open.host, "-p", std::to_string(open.port), "-q", "1", "-t",
                 topic, "-f", peer.scratch().write("message", message)});
  }

  std::string file(const std::string& name) const { return peer.scratch() / name; }

  // NAME.pem, which is its own authority, and NAME.key.
  void make_certificate(const std::string& name, const std::string& host = "127.0.0.1") const {
    tool_output({"openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256",
                 "-nodes", "-subj", "/CN=" + name, "-addext", "subjectAltName=IP:" + host,
                 "-keyout", file(name + ".key"), "-out", file(name + ".pem")});
  }

  std::string broker_tls() const {
    return fmt::format("certfile {}\nkeyfile {}\n", file("broker.pem"), file("broker.key"));
  }

  static std::string subscription(const Address& address, const std::string& more = "") {
    return fmt::format("mqtt: {{broker: '{}', topics: ['plant/+/frames', spare], {}}}",
                       address.text(), more);
  }

  ListeningPeer peer;
  Address open = peer.ports()[40];
  Address guarded = peer.ports()[41];
  std::optional<Job> broker;
};

TEST_F(MqttLink, MessageHoldsManyFramesAndABadOneSpoilsNoOther) {
  start_broker();
  peer.listen(subscription(open));
  sim::Device boiler = peer.enroll("boiler");
  ASSERT_TRUE(peer.connects());

  Bytes message = boiler.sign("1");
  message += boiler.sign("altered");
  message[message.size() - 40] ^= 1;
  message += boiler.sign("2");
  publish("plant/boiler/frames", message);
  publish("plant/boiler/other", boiler.sign("not subscribed"));
  publish("spare", "not a frame");
  publish("spare", Bytes(net::MqttSubscription::kMaxMessageSize + 1, 'x'));
  publish("spare", boiler.sign("3"));

  EXPECT_EQ(peer.await_readings("boiler", 3), "1\n2\n3\n");
  EXPECT_EQ(number_at(peer.link(), "discarded_bytes"), net::MqttSubscription::kMaxMessageSize + 1);
}

TEST_F(MqttLink, BrokerMayComeLateAndDieAndComeBackWithNoMemory) {
  peer.listen(subscription(open));
  sim::Device boiler = peer.enroll("boiler");
  std::string expected;
  for (size_t round = 1; round <= 2; ++round) {
    ASSERT_TRUE(peer.reports("Connection refused"));
    start_broker();
    ASSERT_TRUE(peer.connects());
    publish("spare", boiler.sign("21.5"));
    EXPECT_EQ(peer.await_readings("boiler", round), expected += "21.5\n");
    broker.reset();
  }
}

TEST_F(MqttLink, BrokerKeepsWhatIsPublishedWhileThePeerIsDown) {
  start_broker();
  peer.listen(subscription(open));
  sim::Device boiler = peer.enroll("boiler");
  ASSERT_TRUE(peer.connects());

  peer.signal(ListeningPeer::kName, SIGKILL);
  for (const char* reading : {"1", "2", "3"}) publish("spare", boiler.sign(reading));
  peer.up();
  EXPECT_EQ(peer.await_readings("boiler", 3), "1\n2\n3\n");
}

TEST_F(MqttLink, TlsAndAPasswordThatIsPutRightWithNoRestart) {
  make_certificate("broker");
  tool_output({"mosquitto_passwd", "-c", "-b", file("passwords"), "hall", "open sesame"});
  start_broker(broker_tls() + "password_file " + file("passwords"));
  peer.scratch().write("password", "open barley\n");
  peer.listen(subscription(
      guarded, "ca_file: ../../broker.pem, username: hall, password_file: ../../password"));
  sim::Device boiler = peer.enroll("boiler");
  ASSERT_TRUE(peer.reports("not authorised"));

  peer.scratch().write("password", "open sesame\r\n");
  ASSERT_TRUE(peer.connects());
  // More than one TLS record holds.
  Bytes message;
  std::string expected;
  for (int i = 0; i < 1'000; ++i) {
    message += boiler.sign(std::to_string(i));
    expected += std::to_string(i) + "\n";
  }
  publish("spare", message);
  EXPECT_EQ(peer.await_readings("boiler", 1'000), expected);
}

TEST_F(MqttLink, BrokerMayAskForTheClientsCertificate) {
  for (const char* name : {"broker", "client"}) make_certificate(name);
  start_broker(broker_tls() + "require_certificate true\nuse_identity_as_username true\ncafile " +
               file("client.pem"));
  peer.listen(subscription(
      guarded,
      "ca_file: ../../broker.pem, certificate_file: ../../client.pem, key_file: ../../client.key"));
  sim::Device boiler = peer.enroll("boiler");
  ASSERT_TRUE(peer.connects());
  publish("spare", boiler.sign("21.5"));
  EXPECT_EQ(peer.await_readings("boiler", 1), "21.5\n");
}

TEST_F(MqttLink, BrokerWithAStrangersCertificateOrAnotherHostsIsRefused) {
  make_certificate("broker", "127.0.0.2");
  make_certificate("stranger");
  start_broker(broker_tls() + "allow_anonymous true");
  peer.listen(
      fmt::format("mqtt:\n"
                  "- {{broker: '{0}', topics: a, client_id: a, ca_file: ../../stranger.pem}}\n"
                  "- {{broker: '{0}', topics: a, client_id: b, tls: true}}\n"
                  "- {{broker: '{0}', topics: a, client_id: c, ca_file: ../../broker.pem}}",
                  guarded.text()));

  EXPECT_TRUE(peer.reports("certificate verify failed", 0));
  EXPECT_TRUE(peer.reports("certificate verify failed", 1));
  EXPECT_TRUE(peer.reports("host name verification failed", 2));
  for (size_t link = 0; link < 3; ++link) EXPECT_EQ(number_at(peer.link(link), "connections"), 0);
}

TEST_F(MqttLink, PeerHearsAMixOfLinksAndCommitsAFrameThatAllCarryOnce) {
  start_broker();
  const SerialCable cable(peer.scratch() / "tty");
  const Address udp = peer.ports()[42];
  peer.listen(fmt::format("udp: {}\nserial: ../../tty\n{}", udp.text(), subscription(open)));
  sim::Device boiler = peer.enroll("boiler");
  ASSERT_TRUE(peer.connects(0) && peer.connects(1));

  const Bytes everywhere = boiler.sign("all");
  peer.broadcast(everywhere + boiler.sign("udp"));
  cable.write(net::encode_for_serial(everywhere) + net::encode_for_serial(boiler.sign("serial")));
  publish("spare", everywhere + boiler.sign("mqtt"));

  EXPECT_EQ(peer.await_readings("boiler", 4), "all\nudp\nserial\nmqtt\n");
  EXPECT_EQ(number_at(peer.status().at("frames"), "replayed"), 2);
}

}  // namespace
}  // namespace bbox::test
