// A real peer and a real Mosquitto, on loopback.
#include <csignal>

#include "core/random.h"
#include "net/sensors/mqtt.h"
#include "net/sensors/serial_decoder.h"
#include "tests/support/listening_peer.h"
#include "tests/support/serial_cable.h"
#include "tests/support/test_network.h"

namespace bbox::test {
namespace {

class MqttLink : public ::testing::Test {
 protected:
  // Anyone may use `open`. The lines describe the listener at `guarded`; with one, Mosquitto 2.0.21
  // queues nothing for a client that is away.
  void start_broker(const std::string& lines = "", const std::string& for_all = "") {
    std::string settings = fmt::format(
        "user root\nper_listener_settings {}\nlistener {} 127.0.0.1\nallow_anonymous true\n{}\n",
        !lines.empty(), open.port, for_all);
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

  void restart_with(const std::string& links) const {
    peer.signal(ListeningPeer::kName, SIGTERM);
    peer.listen(links);
    ASSERT_TRUE(peer.connects());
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
    EXPECT_EQ(number_at(peer.link(), "lost_sessions"), round - 1);
    broker.reset();
  }
  EXPECT_TRUE(peer.logs("has lost this peer's session"));
  EXPECT_THAT(array_at(peer.link(), "warnings"), IsEmpty());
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

// A start fails at its last step, when the ledger is open and the broker has been called.
TEST_F(MqttLink, FiftyKillsAndFailedStartsUnderLoadLoseNothing) {
  constexpr size_t kFramesPerRound = 400;
  constexpr size_t kRounds = 50;
  start_broker("", "max_queued_messages 0");
  peer.listen(subscription(open, "payload: hex"));
  sim::Device boiler = peer.enroll("boiler", sensor::kKeyed, kRounds * kFramesPerRound + 1);
  ASSERT_TRUE(peer.connects());
  const auto node = peer.node(ListeningPeer::kName);
  const Words start{"node", "--role", "peer", "--config", text_at(node, "config")};
  const Address http = peer.address(ListeningPeer::kName, "http");
  peer.signal(ListeningPeer::kName, SIGKILL);

  std::string expected;
  Random random(1);
  for (size_t round = 0; round < kRounds; ++round) {
    std::string lines;
    for (size_t i = 0; i < kFramesPerRound; ++i) {
      const std::string reading = fmt::format("{}.{}", round, i);
      lines += to_hex(boiler.sign(reading)) + "\n";
      expected += reading + "\n";
    }
    Job load({"-c", R"(mosquitto_pub -h "$0" -p "$1" -q 1 -t spare -l < "$2")", open.host,
              std::to_string(open.port), peer.scratch().write("lines", lines)},
             "/bin/sh");
    {
      const Job squatter(
          {"-c", peer.scratch().write("squatter.conf", fmt::format("user root\nlistener {} {}\n",
                                                                   http.port, http.host))},
          "/usr/sbin/mosquitto");
      ASSERT_TRUE(eventually([&] { return static_cast<bool>(connect_and_send(http, "")); }));
      ASSERT_EQ(run(start).status, 1);
    }
    Job doomed(start);
    const uint64_t messages = 1 + random.below(kFramesPerRound);
    ASSERT_TRUE(eventually([&] {
      const HttpAnswer answer = http_get(http, "/v1/status");
      return answer.status == 200 &&
             number_at(answer.json().at("sensor_links").at(0), "messages") >= messages;
    }));
    doomed.signal(SIGKILL);
    doomed.finish();
    ASSERT_EQ(load.finish().status, 0);
  }
  peer.up();
  EXPECT_TRUE(peer.await_readings("boiler", kRounds * kFramesPerRound) == expected);
}

TEST_F(MqttLink, FramesOfASensorThatThePeerHasYetToLearnOfOutliveAKill) {
  start_broker();
  peer.listen(subscription(open));
  ASSERT_TRUE(peer.connects());
  sim::Device early = device_for("boiler", 10'000, sensor::kKeyed);
  std::string expected;
  for (int i = 0; i < 30; ++i) {
    publish("spare", early.sign(std::to_string(i)));
    expected += std::to_string(i) + "\n";
  }
  // The broker sends no more than 20 ahead of their acknowledgements.
  ASSERT_TRUE(eventually([&] { return number_at(peer.link(), "messages") == 30; }));
  peer.signal(ListeningPeer::kName, SIGKILL);
  peer.up();
  peer.enroll("boiler", sensor::kKeyed);
  EXPECT_EQ(peer.await_readings("boiler", 30), expected);
}

TEST_F(MqttLink, SessionOutlastsAKeyRotation) {
  start_broker();
  peer.listen(subscription(open));
  sim::Device boiler = peer.enroll("boiler", sensor::kKeyed);
  ASSERT_TRUE(peer.connects());
  const Path key = peer.folder() / ListeningPeer::kName / "identity.key";
  const Bytes before = contents_of(key);
  peer.output_of({"admin", "rotate", ListeningPeer::kName});
  ASSERT_TRUE(eventually([&] { return contents_of(key) != before; }));
  peer.signal(ListeningPeer::kName, SIGKILL);
  publish("spare", boiler.sign("21.5"));
  peer.up();
  EXPECT_EQ(peer.await_readings("boiler", 1), "21.5\n");
}

TEST_F(MqttLink, TopicThatLeavesTheSettingsIsNoLongerHeard) {
  start_broker();
  peer.listen(subscription(open));
  sim::Device boiler = peer.enroll("boiler");
  ASSERT_TRUE(peer.connects());
  restart_with(fmt::format("mqtt: {{broker: '{}', topics: spare}}", open.text()));
  publish("plant/boiler/frames", boiler.sign("gone"));
  publish("spare", boiler.sign("kept"));
  EXPECT_EQ(peer.await_readings("boiler", 1), "kept\n");
  EXPECT_EQ(number_at(peer.link(), "messages"), 1);
}

TEST_F(MqttLink, TopicOfASessionThatThePeerHasNoRecordOfIsLeftAtItsFirstMessage) {
  start_broker();
  tool_output({"mosquitto_sub", "-h", open.host, "-p", std::to_string(open.port), "-i", "hall",
               "-c", "-q", "1", "-t", "old/#", "-E"});
  peer.listen(subscription(open, "client_id: hall"));
  sim::Device boiler = peer.enroll("boiler");
  ASSERT_TRUE(peer.connects());
  publish("old/boiler", boiler.sign("1"));
  ASSERT_EQ(peer.await_readings("boiler", 1), "1\n");
  restart_with(subscription(open, "client_id: hall"));
  publish("old/pump", boiler.sign("gone"));
  publish("spare", boiler.sign("3"));
  EXPECT_EQ(peer.await_readings("boiler", 2), "1\n3\n");
}

TEST_F(MqttLink, GrantOfQosZeroIsReported) {
  start_broker("allow_anonymous true\nmax_qos 0");
  peer.listen(subscription(guarded));
  EXPECT_TRUE(peer.logs("the broker grants only QoS 0 for plant/+/frames, spare"));
}

TEST_F(MqttLink, ClashOfClientIdsIsReported) {
  start_broker();
  peer.listen(subscription(open, "client_id: twin"));
  const Job twin(
      {"-h", open.host, "-p", std::to_string(open.port), "-i", "twin", "-c", "-t", "spare"},
      "/usr/bin/mosquitto_sub");
  EXPECT_TRUE(peer.logs("another client has the client id \"twin\" too"));
}

TEST_F(MqttLink, OverflowOfTheBrokersQueueIsReported) {
  start_broker("", "max_queued_messages 2");
  peer.listen(subscription(open));
  sim::Device boiler = peer.enroll("boiler");
  ASSERT_TRUE(peer.connects());
  peer.signal(ListeningPeer::kName, SIGTERM);
  for (int i = 0; i < 40; ++i) publish("spare", boiler.sign("queued"));
  peer.up();
  peer.await_readings("boiler", 2);
  publish("spare", boiler.sign("live"));
  EXPECT_TRUE(peer.logs("to 40 of group1/boiler"));
  EXPECT_TRUE(peer.logs("max_queued_messages"));
}

TEST_F(MqttLink, UplinksOfChirpStackAndTheThingsStackCommitOverTwoLinksToOneBroker) {
  start_broker();
  peer.listen(fmt::format(
      "mqtt:\n"
      "- {{broker: '{0}', topics: 'application/#', payload: chirpstack, client_id: cs}}\n"
      "- {{broker: '{0}', topics: 'v3/#', payload: tts, client_id: ts}}\n"
      "- {{broker: '{0}', topics: 'v3/#'}}",
      open.text()));
  peer.output_of({"sensor", "enroll", "boiler", "--group", "group1", "--length", "16", "--sealed",
                  "--public-key",
                  "1c215c754f780ff661dd09ea79024d83cb66ff9246b8aa1835f2ed146589f8e9"});
  ASSERT_TRUE(peer.connects(0) && peer.connects(1) && peer.connects(2));
  const Path inputs = Path(BBOX_SOURCE_DIR) / "tests/inputs";
  publish("application/7/device/0000000000000001/event/join", R"({"devAddr":"00189440"})");
  publish("application/7/device/0000000000000001/event/up",
          contents_of(inputs / "chirpstack-uplink.json"));
  publish("v3/plant/devices/boiler/up", contents_of(inputs / "tts-uplink.json"));
  EXPECT_EQ(peer.await_readings("boiler", 2), "21.5\n21.6\n");
  EXPECT_TRUE(peer.logs("it is text, and not frames; set payload: tts"));
  EXPECT_THAT(
      http_get(peer.address(ListeningPeer::kName, "http"), "/metrics").body,
      AllOf(HasSubstr(fmt::format("broker_skipped_messages_total{{link=\"mqtt {} as cs\"}} 1",
                                  open.text())),
            HasSubstr(fmt::format("sensor_link_up{{link=\"mqtt {} as ts\"}} 1", open.text()))));
}

}  // namespace
}  // namespace bbox::test
