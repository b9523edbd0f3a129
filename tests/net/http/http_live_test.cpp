// Streams, metrics, and who is let in.
#include <csignal>

#include "tests/support/plant.h"

namespace bbox::test {
namespace {

using Watching = Plant;

TEST_F(Watching, StreamGoesOnLiveAndResumesAtAnotherPeerAfterItsLastEvent) {
  const Job live = stream_from(peer, "?sensor=boiler");
  ASSERT_TRUE(eventually([&] { return !live.output().empty(); }));
  cluster.broadcast(boiler.sign("line\nbreak"));
  ASSERT_TRUE(eventually([&] { return live.output().find("line\\nbreak") != std::string::npos; }));
  const std::string seen = live.output();
  EXPECT_THAT(seen, Not(HasSubstr(R"("index":6)")));
  const size_t end = seen.find("\nevent: reading");
  const size_t start = seen.rfind("id: ", end) + 4;

  const Bytes frame = boiler.sign("missed");
  cluster.broadcast(frame + altered(frame, "fake"));
  const Job resumed = stream_from(cluster.address("group2-peer1", "http"), "",
                                  "Last-Event-ID: " + seen.substr(start, end - start));
  ASSERT_TRUE(
      eventually([&] { return resumed.output().find("event: alarm") != std::string::npos; }));
  EXPECT_THAT(resumed.output(), AllOf(HasSubstr("missed"), Not(HasSubstr("break"))));
}

TEST_F(Watching, MetricsPassPromtoolAndHoldAllThatTheAlertRulesUse) {
  enroll(R"(a "b" \c)", "group1");
  std::string all;
  for (const char* node : {"orderer1", "group1-peer1"}) {
    const std::string text = http_get(cluster.address(node, "http"), "/metrics").body;
    cluster.scratch().write("metrics", text);
    const Outcome outcome = shell(cluster, "promtool check metrics <metrics");
    EXPECT_EQ(outcome.status, 0) << outcome.err;
    all += text;
  }
  for (const char* line :
       {"bbox_readings_total 5\n", "bbox_is_leader 1\n", R"(bbox_alarms_total{kind="forged"} 1)",
        R"(bbox_sensor_keys_left_ratio{sensor="group1/a \"b\" \\c"} 1)",
        R"(bbox_sensor_last_heard_timestamp_seconds{sensor="group1/a \"b\" \\c"} 1)"})
    EXPECT_THAT(all, HasSubstr(line));

  const Path source(BBOX_SOURCE_DIR);
  const std::string rules = contents_of(source / "configs/alerts.yaml");
  for (size_t at = 0; (at = rules.find("bbox_", at + 1)) != std::string::npos;) {
    const size_t end = rules.find_first_not_of("abcdefghijklmnopqrstuvwxyz_", at);
    EXPECT_THAT(all, HasSubstr("\n" + rules.substr(at, end - at)));
  }
  EXPECT_THAT(tool_output({"promtool", "test", "rules", source / "tests/configs/alerts_test.yaml"}),
              HasSubstr("SUCCESS"));
}

TEST_F(Watching, LoopbackRefusesAForeignHostHeader) {
  const auto status_for = [&](const std::string& host) {
    return http_exchange(
               peer, "GET /v1/status HTTP/1.1\r\nConnection: close\r\nHost: " + host + "\r\n\r\n")
        .status;
  };
  for (const char* host : {"localhost", "LocalHost:8080", "127.0.0.1:1", "[::1]", "[::1]:7060"})
    EXPECT_EQ(status_for(host), 200) << host;
  for (const char* host :
       {"example.org", "localhost.example.org", "127.0.0.1.example.org:7060", "10.0.0.1", ":"})
    EXPECT_EQ(status_for(host), 403) << host;
}

TEST_F(Watching, AnswersAreDatedAndATargetMayNameItsHost) {
  const auto ask = [&](const std::string& target) {
    return http_exchange(
        peer, "GET " + target + " HTTP/1.1\r\nConnection: close\r\nHost: localhost\r\n\r\n");
  };
  const HttpAnswer answer = ask("HTTP://" + peer.text() + "/v1/sensors/boiler?");
  EXPECT_EQ(text_at(answer.json(), "name"), "boiler");
  EXPECT_THAT(answer.head,
              ContainsRegex("Date: [A-Z][a-z]{2}, [0-9]{2} [A-Z][a-z]{2} [0-9]{4} [0-9:]{8} GMT"));
  EXPECT_THAT(ask("http://localhost").body, HasSubstr("<title>bbox"));
  EXPECT_EQ(ask("http://example.org/v1/status").status, 403);
}

TEST_F(Watching, EventsPassADefaultNginxAtOnce) {
  const Address proxy = cluster.ports()[50];
  std::string settings =
      "daemon off; master_process off; pid nginx.pid; events {}\nhttp { access_log off;\n";
  for (const char* use : {"client_body", "proxy", "fastcgi", "uwsgi", "scgi"})
    settings += fmt::format("{}_temp_path .;\n", use);
  settings += fmt::format("server {{ listen {}; location / {{ proxy_pass http://{}; }} }} }}\n",
                          proxy.text(), peer.text());
  const Job nginx({"-p", cluster.scratch().path(), "-e", "stderr", "-c",
                   cluster.scratch().write("nginx.conf", settings)},
                  "/usr/sbin/nginx");
  ASSERT_TRUE(eventually([&] { return http_get(proxy, "/healthz").status != 0; }))
      << nginx.errors();
  const Job stream = stream_from(proxy, "?type=alarm&after=0");
  EXPECT_TRUE(
      eventually([&] { return stream.output().find("event: alarm") != std::string::npos; }));
}

TEST_F(Watching, TlsAndTokensLetInReadersAloneUntilTheirTokenIsTakenOut) {
  const std::string token(32, 't');
  const Path tokens = cluster.scratch().write("tokens", "# for the auditor\r\n" + token + "\r\n");
  const Path settings = cluster.folder() / "group1-peer1/node.yaml";
  ASSERT_EQ(
      shell(cluster,
            "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=peer "
            "-addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out certificate.pem")
          .status,
      0);
  cluster.scratch().write(settings,
                          contents_of(settings) +
                              "http_certificate: ../../certificate.pem\nhttp_key: ../../key.pem\n"
                              "reader_tokens: ../../tokens\n");
  cluster.signal("group1-peer1", SIGTERM);
  cluster.up();
  const auto curl = [&](const std::string& options, const std::string& path = "/v1/sensors") {
    return Job(
        {"-c", fmt::format(
                   "exec curl -sN --noproxy '*' --cacert '{}' -w '%{{http_code}}' {} https://{}{}",
                   (cluster.scratch() / "certificate.pem").string(), options, peer.text(), path)},
        "/bin/bash");
  };
  EXPECT_THAT(curl("--oauth2-bearer " + token).finish().out,
              AllOf(HasSubstr("boiler"), ::testing::EndsWith("200")));
  EXPECT_THAT(curl("-u anyone:" + token, "/console/chart.min.js").finish().out,
              ::testing::EndsWith("200"));
  for (const std::string& options :
       Words{"", "--oauth2-bearer " + token + "x", "-u " + token + ":"})
    EXPECT_THAT(curl(options).finish().out,
                AllOf(Not(HasSubstr("boiler")), ::testing::EndsWith("401")));
  EXPECT_EQ(http_get(peer, "/v1/sensors").status, 0);

  // An auditor has a token, the authority and the genesis block, and no member's key.
  const Words reader{"--peer",       "https://" + peer.text(),
                     "--ca-file",    cluster.scratch() / "certificate.pem",
                     "--token-file", cluster.scratch().write("token", token + "\n")};
  const auto audit = [&](Words words, ptrdiff_t options = 6) {
    words.insert(words.end(), reader.begin(), reader.begin() + options);
    return run(words);
  };
  EXPECT_EQ(audit({"readings", "--sensor", "boiler", "--format", "raw"}).out, "20\n21\n24\n25\n");
  EXPECT_THAT(audit({"alarms"}).out, HasSubstr("forged: 99"));
  EXPECT_THAT(audit({"sensor", "list", "--latest"}).out, HasSubstr("value=25"));
  const Outcome receipt = audit({"receipt", "get", "--sensor", "boiler", "--index", "1",
                                 "--require", "confirmed", "--out", cluster.scratch() / "receipt",
                                 "--genesis", cluster.folder() / "genesis.block"});
  EXPECT_EQ(receipt.status, 0) << receipt.err;
  EXPECT_THAT(audit({"alarms"}, 4).err, HasSubstr("give --token-file"));
  EXPECT_THAT(audit({"alarms"}, 2).err, HasSubstr("certificate verify failed"));

  Job stream = curl("--oauth2-bearer " + token, "/v1/events?after=0");
  ASSERT_TRUE(
      eventually([&] { return stream.output().find("event: alarm") != std::string::npos; }));
  cluster.scratch().write(tokens, std::string(32, 'u'));
  EXPECT_NE(stream.finish().status, -1);
  EXPECT_THAT(curl("--oauth2-bearer " + token).finish().out, ::testing::EndsWith("401"));
}

}  // namespace
}  // namespace bbox::test
