// From a sensor to a reader, through the commands and routes.
#include <csignal>

#include <boost/json/parse.hpp>

#include "core/strings.h"
#include "tests/support/live_cluster.h"
#include "tests/support/test_network.h"

namespace bbox::test {
namespace {

using ::testing::MatchesRegex;

sim::Device enroll(const LiveCluster& cluster, const std::string& name,
                   const std::string& group = "group1") {
  sim::Device device = device_for(group + name);
  cluster.output_of({"sensor", "enroll", name, "--group", group, "--public-key",
                     device.public_key().hex(), "--length", "1000"});
  return device;
}

std::string raw(const LiveCluster& cluster, const std::string& sensor) {
  return cluster.output_of({"readings", "--sensor", sensor, "--format", "raw"});
}

TEST(Readings, ReplayedFileComesBackByteForByte) {
  const LiveCluster cluster;
  std::string lines;
  for (int i = 0; i < 12'000; ++i)
    lines += fmt::format("2026-01-05 {:06},{} °C\n", i, 70 + i % 17 * 0.37);
  const Path file = cluster.scratch().write("log.csv", "timestamp,value\n" + lines);

  cluster.output_of({"sensor-sim", "--replay", file, "--skip", "1", "--name", "machine", "--wait"});
  EXPECT_TRUE(raw(cluster, "machine") == lines);
}

TEST(Readings, OverlongReplayLineStopsTheRunBeforeAnythingIsSent) {
  const LiveCluster cluster;
  const Outcome outcome = cluster.run(
      {"sensor-sim", "--replay", cluster.scratch().write("log", "ok\n" + std::string(256, 'x')),
       "--name", "machine"});
  EXPECT_EQ(outcome.status, 1);
  EXPECT_THAT(outcome.err, HasSubstr("line 2 is 256 bytes"));
  EXPECT_EQ(number_at(cluster.node("group1-peer1"), "height"), 0);
}

TEST(Readings, LossyFleetOverTwoGroupsIsCommittedAsFarAsItWasHeard) {
  const LiveCluster cluster({"--groups", "2", "--peers", "2", "--orderers", "1"});
  const Path config = cluster.scratch().write("sim.yaml",
                                              "cluster: plant\nsensors: 6\nprefix: hall\nrate: "
                                              "1200\nduration: 1s\nloss: 0.5\nwait: true\n");
  const std::string report = output_of({"node", "--role", "sensor-sim", "--config", config});
  ASSERT_THAT(report, MatchesRegex("sent 1200 readings from 6 sensors; the air lost [0-9]+ to "
                                   "every peer\ncommitted [0-9]+ readings\n"));
  const int lost = std::stoi(report.substr(report.find("lost ") + 5));
  EXPECT_NEAR(lost, 300, 100);
  EXPECT_THAT(report, HasSubstr(fmt::format("committed {} ", 1'200 - lost)));

  EXPECT_THAT(raw(cluster, "group2/hall-2-pressure"),
              MatchesRegex("(\\{\"bar\":[5-8]\\.[0-9]{2}\\}\n)+"));
  cluster.catch_up();
  EXPECT_THAT(cluster.verify("orderer1").out,
              HasSubstr(fmt::format("6 sensors, {} readings", 1'200 - lost)));
}

TEST(Readings, EachFormatKeepsAHostilePayloadAsText) {
  const LiveCluster cluster({"--orderers", "1", "--peers", "1"});
  sim::Device boiler = enroll(cluster, "boiler 1");
  for (const char* payload : {"=cmd()", "\x1b[2J", "\xff"}) cluster.broadcast(boiler.sign(payload));
  ASSERT_TRUE(eventually([&] { return raw(cluster, "boiler 1") == "=cmd()\n\x1b[2J\n\xff\n"; }));
  const auto as = [&](const std::string& format) {
    return cluster.output_of({"readings", "--sensor", "group1/boiler 1", "--format", format});
  };

  EXPECT_THAT(as("table"), AllOf(HasSubstr("\\x1b[2J"), Not(HasSubstr("\x1b"))));
  EXPECT_THAT(as("csv"), HasSubstr(",\"'=cmd()\",PWNtZCgp\n"));
  const std::string lines = as("jsonl");
  const auto binary = boost::json::parse(split(lines, '\n').at(2)).as_object();
  EXPECT_EQ(binary.at("payload"), "/w==");
  EXPECT_FALSE(binary.contains("text"));
}

TEST(Readings, FollowPrintsThemAsTheyCommitAndOutlivesItsPeer) {
  const LiveCluster cluster;
  sim::Device boiler = enroll(cluster, "boiler");
  const Job follower(
      cluster.with({"readings", "--sensor", "boiler", "--format", "raw", "--follow"}));
  cluster.broadcast(boiler.sign("first"));
  EXPECT_TRUE(eventually([&] { return follower.output() == "first\n"; }));
  cluster.signal("group1-peer1", SIGKILL);
  cluster.broadcast(boiler.sign("second"));
  EXPECT_TRUE(eventually([&] { return follower.output() == "first\nsecond\n"; }));
}

TEST(Enrolment, RefusalsGiveTheReason) {
  const LiveCluster cluster({"--groups", "2", "--peers", "1", "--orderers", "1"});
  const std::string key = enroll(cluster, "boiler").public_key().hex();
  const auto attempt = [&](const std::string& name, const std::string& group,
                           const std::string& hex, const Words& access) {
    Words words{"sensor", "enroll", name, "--group", group, "--public-key", hex, "--length", "9"};
    words.insert(words.end(), access.begin(), access.end());
    const Outcome outcome = run(words);
    return fmt::format("{} {}", outcome.status, outcome.err);
  };
  const Words local = cluster.with({});
  const Words second_admin{"--profile", cluster.folder() / "group2/profile.yaml"};
  const std::string fresh(64, 'A');

  EXPECT_EQ(attempt("boiler", "group1", fresh, local),
            "1 error: refused: group1 already has a sensor named \"boiler\"\n");
  EXPECT_THAT(attempt("twin", "group2", key, local),
              HasSubstr("already enrolled as group1/boiler"));
  EXPECT_THAT(attempt("pump", "group3", fresh, local),
              HasSubstr("1 error: there is no group \"group3\""));
  EXPECT_THAT(attempt("pump", "group1", "abc", local),
              HasSubstr("2 error: --public-key: expected 64 hex digits"));
  EXPECT_EQ(attempt("pump", "group1", fresh, second_admin),
            "1 error: it takes the signature of the admin of group1 to change its sensors\n");
  EXPECT_EQ(attempt("boiler", "group2", fresh, second_admin), "0 ");
  EXPECT_THAT(cluster.run({"readings", "--sensor", "boiler"}).err,
              HasSubstr("group1/boiler or group2/boiler"));
}

TEST(Http, ReadingsHaveTheDocumentedFieldsAndComeInPages) {
  const LiveCluster cluster({"--peers", "1"});
  sim::Device boiler = enroll(cluster, "boiler");
  const Address peer = cluster.address("group1-peer1", "http");
  Bytes datagram;
  for (int i = 0; i < 5; ++i) datagram += boiler.sign("21.5");
  cluster.broadcast(datagram);
  ASSERT_TRUE(eventually(
      [&] { return number_at(http_get(peer, "/v1/sensors/boiler").json(), "readings") == 5; }));

  const boost::json::value first =
      http_get(peer, "/v1/sensors/group1/boiler/readings?after=1&limit=2").json();
  boost::json::object reading = first.at("readings").at(0).as_object();
  EXPECT_THAT(text_at(reading, "received_at"), MatchesRegex("20[0-9-]{8}T[0-9:]{8}\\.[0-9]{3}Z"));
  reading.erase("received_at");
  EXPECT_TRUE(
      reading ==
      boost::json::parse(R"({"sensor": "boiler", "index": 2, "payload": "MjEuNQ==", "text": "21.5",
      "status": "recorded", "late": false, "witnesses": 1, "block": 2})"));

  const boost::json::value second = http_get(peer, text_at(first, "next")).json();
  EXPECT_EQ(number_at(second.at("readings").at(1), "index"), 5);
  EXPECT_TRUE(second.at("next").is_null());
  EXPECT_EQ(text_at(http_get(peer, "/v1/blocks/2").json(), "hash"),
            text_at(http_get(peer, "/v1/status").json(), "head"));
  const Address orderer = cluster.address("orderer2", "http");
  EXPECT_TRUE(eventually([&] { return http_get(orderer, "/healthz").status == 200; }));
}

TEST(Http, ErrorsAreProblemDocuments) {
  const LiveCluster cluster({"--orderers", "1", "--peers", "1"});
  enroll(cluster, "boiler");
  const Address peer = cluster.address("group1-peer1", "http");
  const auto expect_problem = [](const HttpAnswer& answer, int status, const std::string& detail) {
    EXPECT_EQ(answer.status, status) << detail;
    EXPECT_THAT(answer.head, HasSubstr("Content-Type: application/problem+json"));
    EXPECT_EQ(number_at(answer.json(), "status"), status);
    EXPECT_THAT(text_at(answer.json(), "detail"), HasSubstr(detail));
  };
  expect_problem(http_get(peer, "/v1/sensors/%ff/readings"), 404, R"(no sensor "\xff")");
  expect_problem(http_get(peer, "/v1/sensors/boiler/readings?limit=10001"), 400, "from 1 to 10000");
  expect_problem(http_get(peer, "/v1/sensors/boiler/readings?after=-1"), 400, "after");
  expect_problem(http_get(peer, "/v1/sensors/boiler/readings?limt=1"), 400,
                 "did you mean \"limit\"");
  expect_problem(http_get(peer, "/v1/sensors/%zz"), 400, "hex digits");
  expect_problem(http_get(peer, "/v1/blocks/99"), 404, "ends at block 1");
  expect_problem(http_get(peer, "/v2"), 404, "no route");
  expect_problem(http_get(peer, "/" + std::string(20'000, 'a')), 431, "header");
  expect_problem(http_exchange(peer, "POST /v1/status HTTP/1.1\r\nContent-Length: 2\r\n\r\n{}"),
                 405, "read-only");
  expect_problem(http_exchange(peer, "\x16\x03\x01 hello\r\n\r\n"), 400, "");

  for (const std::string& orderer : cluster.orderers()) cluster.signal(orderer, SIGTERM);
  EXPECT_TRUE(eventually([&] { return http_get(peer, "/healthz").status == 503; }));
}

}  // namespace
}  // namespace bbox::test
