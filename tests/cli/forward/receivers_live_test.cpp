// Forwarding to a real InfluxDB and a real Mosquitto, while each party is killed in turn.
#include <csignal>

#include <boost/json/parse.hpp>

#include "cli/forward/line_protocol.h"
#include "core/fields/decoder.h"
#include "core/strings.h"
#include "tests/support/influxdb.h"

namespace bbox::test {
namespace {

// With every mark that a tag or a topic has a meaning for.
constexpr const char* kAwkwardName = R"(hall 2,a=b#+\"c\)";

class RealReceivers : public ::testing::Test {
 protected:
  static constexpr int kReadings = 12'000;

  // The attacker replaces every tenth reading from the second on. The last has no later key to
  // check it.
  static std::set<int> true_values() {
    std::set<int> values;
    for (int index = 1; index < kReadings; ++index) {
      if (index % 10 != 2) values.insert(index);
    }
    return values;
  }

  // Each kill comes once the forwarder has moved on from the one before.
  void forward_through_kills(const Words& options,
                             const std::function<void(const Job&)>& kill_receiver) {
    std::string log = "time,n\n";
    for (int index = 1; index <= kReadings; ++index)
      log += fmt::format("2026-01-05 10:00:{:02},{}\n", index / 1'000, index);
    Job sensor(
        cluster.with({"sensor-sim", "--replay", cluster.scratch().write("log", log), "--header",
                      "--name", kAwkwardName, "--attack", "replace", "--rate", "1000", "--wait"}));
    const Path state = cluster.scratch() / "state";
    Words words{"forward", "--state", state};
    for (const char* peer : {"group1-peer1", "group1-peer2"})
      words.insert(words.end(), {"--peer", cluster.address(peer, "http").text()});
    words.insert(words.end(), options.begin(), options.end());
    std::optional<Job> forwarder(words);
    const auto await_progress = [&] {
      const auto saved = [&] { return path_exists(state) ? contents_of(state) : ""; };
      for (int saves = 0; saves < 3 && sensor.output().empty(); ++saves) {
        const std::string before = saved();
        ASSERT_TRUE(eventually([&] { return saved() != before || !sensor.output().empty(); }))
            << forwarder->errors();
      }
    };
    await_progress();
    await_progress();
    forwarder.emplace(words);
    await_progress();
    cluster.signal("group1-peer1", SIGKILL);
    await_progress();
    kill_receiver(*forwarder);
    await_progress();
    forwarder.emplace(words);
    EXPECT_THAT(sensor.finish().out, HasSubstr("committed"));
    cluster.up();
    cluster.catch_up();
    forwarder.reset();
    words.emplace_back("--once");
    output_of(words);
    EXPECT_FALSE(path_exists(state.string() + ".refused"));
  }

  const LiveCluster cluster{{"--orderers", "1"}};
};

TEST_F(RealReceivers, InfluxDbEndsWithEveryTrueReadingAndNoFake) {
  InfluxDb influx;
  forward_through_kills({"--format", "influx", "--to", influx.write_url()},
                        [&](const Job& /*forwarder*/) { influx.kill_and_restart(); });

  const boost::json::value series =
      influx.query(R"(SELECT "index", n FROM bbox GROUP BY *)").at_pointer("/results/0/series");
  ASSERT_THAT(series.as_array(), SizeIs(1));
  EXPECT_EQ(text_at(series.at(0).at("tags"), "sensor"), R"(hall 2,a=b#+\_"c\_)");
  std::set<int> values;
  for (const auto& row : array_at(series.at(0), "values")) {
    ASSERT_EQ(row.at(1), row.at(2));
    ASSERT_TRUE(values.insert(row.at(1).to_number<int>()).second);
  }
  EXPECT_EQ(values, true_values());
  // The manual's query for Grafana.
  EXPECT_EQ(
      influx
          .query(
              R"(SELECT mean("n") FROM "bbox" WHERE time >= '2026-01-05' AND time < '2026-01-06' )"
              R"(GROUP BY time(1s), "sensor" fill(none))")
          .at_pointer("/results/0/series/0/values")
          .as_array()
          .size(),
      kReadings / 1'000);
}

TEST_F(RealReceivers, MosquittoEndsWithEveryTrueReadingAndNoFake) {
  const Address address = cluster.ports()[50];
  // Mosquitto acknowledges before it saves, so a SIGKILL of it costs what it has not saved. Here it
  // is frozen with messages on their way, once it has saved the rest.
  const Path settings = cluster.scratch().write(
      "broker.conf",
      fmt::format("user root\nlistener {} 127.0.0.1\nallow_anonymous true\nmax_queued_messages 0\n"
                  "persistence true\npersistence_location {}/\n",
                  address.port, cluster.scratch().path().string()));
  std::optional<Job> broker;
  const auto start_broker = [&] {
    broker.emplace(Words{"-c", settings}, "/usr/sbin/mosquitto");
    ASSERT_TRUE(eventually([&] { return static_cast<bool>(connect_and_send(address, "")); }));
  };
  start_broker();
  const Words subscribe{"mosquitto_sub",
                        "-p",
                        std::to_string(address.port),
                        "-h",
                        address.host,
                        "-t",
                        "plant/#",
                        "-q",
                        "1",
                        "-c",
                        "-i",
                        "historian",
                        "-F",
                        "%t\t%p"};
  Words once = subscribe;
  once.emplace_back("-E");
  tool_output(once);

  forward_through_kills({"--to", "mqtt://" + address.text() + "/plant"}, [&](const Job& forwarder) {
    const auto saves = [&] {
      const std::string log = broker->errors();
      return std::ranges::count_if(split(log, '\n'), [](std::string_view line) {
        return line.find("Saving in-memory database") != std::string_view::npos;
      });
    };
    forwarder.signal(SIGSTOP);
    // It begins the second only when the first is done, and forgets a signal that comes meanwhile.
    ASSERT_TRUE(eventually([&] {
      if (saves() >= 2) return true;
      broker->signal(SIGUSR1);
      return false;
    }));
    broker->signal(SIGSTOP);
    forwarder.signal(SIGCONT);
    const auto readings = [peer = cluster.address("group1-peer2", "http")] {
      return number_at(http_get(peer, "/v1/status").json(), "readings");
    };
    const uint64_t goal = std::min<uint64_t>(readings() + 500, kReadings);
    ASSERT_TRUE(eventually([&] { return readings() >= goal; }));
    start_broker();
  });
  const Job subscriber(subscribe, "/usr/bin/env");
  std::set<int> values;
  std::map<std::string, int> ids;
  eventually([&] {
    const std::string output = subscriber.output();
    for (const std::string_view line :
         split(std::string_view(output).substr(0, output.rfind('\n') + 1), '\n')) {
      if (line.empty()) continue;
      EXPECT_EQ(line.substr(0, line.find('\t')), R"(plant/group1/hall 2,a=b%23%2B\"c\)");
      const auto reading = boost::json::parse(line.substr(line.find('\t') + 1));
      values.insert(ids[text_at(reading, "id")] =
                        static_cast<int>(number_at(reading.at("fields"), "n")));
    }
    return values.contains(kReadings - 1);
  });
  EXPECT_EQ(values, true_values());
  EXPECT_EQ(ids.size(), values.size());
}

TEST(LineProtocol, InfluxDbTakesAnyNameAndTextAsItIsMeant) {
  InfluxDb influx;
  fields::Decoder decoder = must(fields::Decoder::of({}));
  const auto send = [&](const std::string& type, uint64_t index, const std::string& payload) {
    const boost::json::value item{{"type", type},
                                  {"id", "x"},
                                  {"group", "g"},
                                  {"sensor", "s"},
                                  {"index", index},
                                  {"status", "recorded"},
                                  {"text", payload},
                                  {"payload", to_base64(payload)},
                                  {"received_at", "2026-01-05T10:00:00Z"}};
    const HttpAnswer answer =
        influx.write(cli::lines_of_reading(item, decoder.decode(payload, {}), true));
    EXPECT_EQ(answer.status, 204) << payload << answer.body;
  };
  send("reading", 1,
       R"({"a b,c=d":1,"e\\":2,"q\"":3,"\\,":4,"n\n":5,"":6,"_field":7,"time":8,"index":"x"})");
  send("reading", 2, R"({"state":1,"big":18446744073709551615})");
  send("reading", 3, R"({"state":"a \"b\\\"\nbbox evil=1 1"})");
  send("reading", 4, "line one\nbbox evil=1\\");
  send("retraction", 2, "");
  const boost::json::value found =
      influx.query(R"(SELECT "index", retracted, "a b,c=d", big_text, state_text, evil FROM bbox)");
  EXPECT_EQ(found.at_pointer("/results/0/series/0/values"), boost::json::parse(R"([
      ["2026-01-05T10:00:00.00000001Z", 1, false, 1, null, null, null],
      ["2026-01-05T10:00:00.00000002Z", 2, true, null, "18446744073709551615", null, null],
      ["2026-01-05T10:00:00.00000003Z", 3, false, null, null, "a \"b\\\"\\x0abbox evil=1 1", null],
      ["2026-01-05T10:00:00.00000004Z", 4, false, null, null, null, null]])"));
}

}  // namespace
}  // namespace bbox::test
