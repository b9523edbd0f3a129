// The forwarder against receivers that are slow, fussy or wrong.
#include <csignal>

#include <boost/json/parse.hpp>

#include "cli/forward/receiver.h"
#include "tests/support/plant.h"
#include "tests/support/scripted_server.h"

namespace bbox::test {
namespace {

class Forwarding : public Plant {
 protected:
  using Request = ScriptedServer::Request;

  Words words(Words more) const {
    more.insert(more.begin(),
                {"forward", "--to", "http://" + address.text() + "/in?k=v", "--state", state});
    return cluster.with(more);
  }

  // The field of each line that the server has taken.
  static Words taken(const ScriptedServer& server, const char* field = "text") {
    Words texts;
    for (const Request& request : server.requests()) {
      for (const std::string_view line : split(request.body, '\n')) {
        if (request.status.starts_with('2') && !line.empty())
          texts.push_back(text_at(boost::json::parse(line), field));
      }
    }
    return texts;
  }

  static std::string take_all(const Request& /*request*/, size_t /*earlier*/) { return "200 OK"; }

  const Address address = cluster.ports()[50];
  const Path state = cluster.scratch() / "state";
};

TEST_F(Forwarding, SendsWhatIsSettledOnceAndGoesOnWhereItStopped) {
  const ScriptedServer server(address, take_all);
  const Path secret = cluster.scratch().write("secret", "Token s3cret\n");
  EXPECT_EQ(output_of(words({"--once", "--authorization-file", secret})), "forwarded 3 messages\n");
  EXPECT_THAT(taken(server), ElementsAre("20", "21", "24"));
  EXPECT_THAT(server.requests().front().head,
              AllOf(StartsWith("POST /in?k=v HTTP/1.1"), HasSubstr("Authorization: Token s3cret")));
  EXPECT_THAT(server.requests().front().body, HasSubstr(R"("fields":{"value":20})"));

  const Path settings = cluster.scratch().write(
      "forward.yaml",
      fmt::format("role: forward\npeers: ['{}', '{}']\nto: http://{}\nstate: state\n",
                  cluster.ports()[51].text(), peer.text(), address.text()));
  EXPECT_THAT(output_of({"node", "--config", settings, "--check"}), StartsWith("ok"));
  Job node({"node", "--config", settings});
  cluster.broadcast(boiler.sign("26"));
  ASSERT_TRUE(eventually([&] { return taken(server).size() >= 4; })) << node.errors();
  EXPECT_THAT(run(words({"--once"})).err, HasSubstr("another forwarder is using"));
  node.signal(SIGTERM);
  EXPECT_EQ(node.finish().status, 0);
  EXPECT_THAT(taken(server), ElementsAre("20", "21", "24", "25"));
  EXPECT_THAT(run(words({"--once", "--alarms"})).err, HasSubstr("a forwarder of readings"));
}

TEST_F(Forwarding, WaitsAsToldAndSetsAsideOnlyWhatIsRefusedByItself) {
  const ScriptedServer server(address, [](const Request& request, size_t earlier) -> std::string {
    if (earlier == 0) return "429 Too Many Requests\r\nRetry-After: 1";
    if (earlier == 1) return "401 Unauthorized";
    return request.body.find(R"("text":"21")") != std::string::npos ? "400 Bad Request" : "200 OK";
  });
  const Outcome outcome = run(words({"--once"}));
  EXPECT_EQ(outcome.status, 0);
  EXPECT_THAT(outcome.out, HasSubstr("forwarded 2 messages, and set 1 aside in"));
  EXPECT_THAT(taken(server), ElementsAre("20", "24"));
  EXPECT_GE(server.requests()[1].at - server.requests()[0].at, 1s);
  EXPECT_EQ(server.requests()[1].body, server.requests()[0].body);
  const auto aside = boost::json::parse(contents_of(state.string() + ".refused"));
  EXPECT_EQ(text_at(aside, "reason"), "status 400");
  EXPECT_THAT(text_at(aside, "message"), HasSubstr(R"("text":"21")"));
}

TEST_F(Forwarding, ReceiverThatRefusesEverythingCostsNoReading) {
  cluster.output_of(
      {"sensor-sim", "--sensors", "2", "--no-seal", "--rate", "40", "--duration", "1s", "--wait"});
  cluster.catch_up();
  {
    const ScriptedServer server(address, [](auto&&...) { return "400 Bad Request"; });
    const Outcome outcome = run(words({"--once"}));
    EXPECT_EQ(outcome.status, 1);
    EXPECT_THAT(outcome.err, HasSubstr("check the URL and the format"));
  }
  EXPECT_FALSE(path_exists(state.string() + ".refused"));
  const ScriptedServer server(address, take_all);
  EXPECT_EQ(output_of(words({"--once"})), "forwarded 43 messages\n");
}

TEST_F(Forwarding, AlarmsGoAloneAsAWebhook) {
  const ScriptedServer server(address, take_all);
  output_of(words({"--once", "--alarms"}));
  EXPECT_THAT(taken(server, "kind"), ::testing::UnorderedElementsAre("conflict", "forged"));
  ASSERT_THAT(server.requests(), SizeIs(2));
  EXPECT_THAT(server.requests().front().head, HasSubstr("Content-Type: application/json"));
  EXPECT_EQ(run(words({"--status", "forged"})).status, 2);
}

TEST_F(Forwarding, DecryptsWhereItHasTheGroupKey) {
  cluster.output_of({"sensor-sim", "--replay", cluster.scratch().write("log", "t\n21.5\n"),
                     "--header", "--name", "vault", "--group", "group1", "--encrypted", "--keyed",
                     "--wait"});
  const ScriptedServer server(address, take_all);
  output_of(words({"--once", "--early", "--sensor", "vault"}));
  output_of({"forward", "--to", "http://" + address.text(), "--state", cluster.scratch() / "other",
             "--once", "--early", "--sensor", "vault", "--peer", peer.text()});
  ASSERT_THAT(server.requests(), SizeIs(2));
  EXPECT_THAT(server.requests()[0].body, HasSubstr(R"("fields":{"t":21.5})"));
  EXPECT_THAT(server.requests()[1].body,
              AllOf(HasSubstr(R"("encrypted":true)"), Not(HasSubstr("21.5,"))));
}

TEST(RetryAfter, IsSecondsOrADateWithinAnHour) {
  const Timestamp now = must(parse_rfc3339("2026-01-15T22:00:00Z"));
  EXPECT_EQ(cli::parse_retry_after("120", now), 2min);
  EXPECT_EQ(cli::parse_retry_after("Thu, 15 Jan 2026 22:00:30 GMT", now), 30s);
  EXPECT_EQ(cli::parse_retry_after("99999999999", now), 1h);
  EXPECT_EQ(cli::parse_retry_after("soon", now), 0s);
}

}  // namespace
}  // namespace bbox::test
