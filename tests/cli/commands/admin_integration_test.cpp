// Governing a running network from the command line.
#include <csignal>

#include <boost/json/parse.hpp>

#include "cli/settings/profile.h"
#include "core/proto/wire.pb.h"
#include "core/random.h"
#include "core/strings.h"
#include "net/links/client.h"
#include "tests/support/live_cluster.h"
#include "tests/support/test_network.h"

namespace bbox::test {
namespace {

boost::json::value config_of(const LiveCluster& cluster) {
  return boost::json::parse(cluster.output_of({"admin", "config", "show", "--json"}));
}

Words as_party(const LiveCluster& cluster, const std::string& party, Words words) {
  words.insert(words.end(), {"--profile", cluster.folder() / party / "profile.yaml"});
  return words;
}

TEST(Admin, NewGroupKeyIsAtHandInALocalClusterOnceItsProfileListsIt) {
  const LiveCluster cluster({"--orderers", "1", "--peers", "1"});
  const Outcome outcome = shell(cluster, R"(
      bbox group key group1 --file plant/group1/next.key --cluster plant
      sed -i 's/^group_keys:.*/group_keys: [group.key, next.key]/' plant/group1/profile.yaml
      echo secret > line
      bbox sensor-sim --replay line --name boiler --encrypted --wait --cluster plant
      bbox readings --sensor boiler --format raw --cluster plant)");
  EXPECT_THAT(outcome.out, ::testing::EndsWith("secret\n")) << outcome.err;
}

TEST(Admin, EveryKindOfChangeUnderSteadyLoadLosesNoReading) {
  const LiveCluster cluster;
  // The sensor is in range of the peers that are yet to come: group1-peer4, and group2-peer1.
  Words words{"sensor-sim", "--sensors",  "2",   "--prefix",    "load",  "--rate",
              "1000",       "--duration", "10m", "--encrypted", "--wait"};
  const int orderers = static_cast<int>(cluster.orderers().size());
  const int etcd_ports = consensus_under_test() == "etcd" ? 6 : 0;
  for (int peer = 0; peer < 5; ++peer) {
    const int port = 3 * (orderers + peer) + 2 + (peer < 3 ? 0 : etcd_ports);
    words.insert(words.end(), {"--to", cluster.ports()[port].text()});
  }
  Job load(cluster.with(words));
  const Address peer = cluster.address("group1-peer1", "http");
  const auto step = [&](const Words& command) {
    const auto readings = [&] {
      return number_at(http_get(peer, "/v1/sensors/load-1-temperature").json(), "readings");
    };
    ASSERT_TRUE(eventually([&, before = readings()] { return readings() > before + 50; }));
    output_of(command);
  };

  step({"cluster", "add", cluster.folder(), "peer"});
  step({"cluster", "add", cluster.folder(), "group"});
  step({"cluster", "add", cluster.folder(), "peer", "--group", "group2"});
  step({"cluster", "add", cluster.folder(), "orderer"});
  step(cluster.with({"admin", "policy", "set", "AND('own.peer', AtLeast(2, 'any.peer'))"}));
  step(cluster.with({"sensor", "transfer", "load-1-temperature", "--to", "group2"}));
  for (const std::string& name : Words{"group2-peer1", cluster.leader(), "group1", "msp"})
    step(cluster.with({"admin", "rotate", name}));
  const std::string leader = cluster.leader();
  step(cluster.with({"admin", "revoke", leader}));
  step({"cluster", "up", cluster.folder(), "--detach"});
  load.signal(SIGINT);

  const Outcome outcome = load.finish();
  ASSERT_EQ(outcome.status, 0) << outcome.err;
  const std::string sent = outcome.out.substr(5, outcome.out.find(' ', 5) - 5);
  EXPECT_THAT(outcome.out, HasSubstr("committed " + sent + " readings"));
  cluster.catch_up();
  EXPECT_THAT(cluster.verify("group2-peer1").out, HasSubstr("2 sensors, " + sent + " readings"));
  EXPECT_EQ(cluster.verify(fmt::format("orderer{}", orderers + 1)).status, 0);
  EXPECT_NE(cluster.leader(), leader);
  EXPECT_THAT(contents_of(cluster.folder() / "group2-peer1/node.log"),
              HasSubstr("took over sensor"));
  // The new group reads it all with its own group key.
  EXPECT_THAT(
      output_of(as_party(cluster, "group2",
                         {"readings", "--sensor", "load-1-temperature", "--format", "raw"})),
      ::testing::StartsWith("{\"celsius\":"));
}

TEST(Admin, S5ReadingsFlowWithEveryAdminsKeyDeleted) {
  const LiveCluster cluster;
  cluster.output_of({"sensor", "provision", "boiler", "--group", "group1", "--length", "100",
                     "--out", cluster.scratch() / "boiler"});
  for (const char* party : {"msp", "group1"}) std::filesystem::remove_all(cluster.folder() / party);
  cluster.down();
  cluster.up();

  EXPECT_EQ(
      shell(cluster,
            "seq 3 | bbox sensor send --state boiler/sensor.state --group group1 --cluster plant")
          .status,
      0);
  EXPECT_TRUE(eventually([&] {
    return cluster.output_of({"readings", "--sensor", "boiler", "--format", "raw"}) == "1\n2\n3\n";
  }));
  EXPECT_THAT(cluster.run({"admin", "revoke", "group1-peer1"}).err,
              HasSubstr("it takes the signature of the MSP"));
}

TEST(Admin, S6UpdateSentOverARealLinkByAGroupsAdminIsRefused) {
  const LiveCluster cluster({"--orderers", "1", "--peers", "1"});
  const cli::Profile admin = must(cli::Profile::load(cluster.folder() / "group1/profile.yaml"));
  msp::Config next = *admin.genesis.tip.config;
  ++next.sequence;
  next.policy = must(msp::Policy::parse("'any.peer'"));
  pb::Payload payload;
  *payload.mutable_config() = next.encode();
  ledger::TransactionDraft draft(payload, secure_random(ledger::kNonceSize));
  draft.approve(admin.identity);
  pb::Message message;
  message.mutable_submit()->set_transaction(draft.bytes());

  const auto link = must(net::Client::connect(admin.identity, cluster.ports()[0], 30s));
  link->send(message.SerializeAsString());
  EXPECT_EQ(must(decode<pb::Message>(must(must(link->receive(30s))))).refuse().reason(),
            pb::UNAUTHORISED);
  EXPECT_EQ(number_at(config_of(cluster), "sequence"), 0);
}

TEST(Admin, StagedChangesCommitAsOneOrAreDiscarded) {
  const LiveCluster cluster({"--orderers", "1"});
  cluster.output_of({"admin", "config", "set", "--block-bytes", "4096", "--stage"});
  cluster.output_of({"admin", "config", "discard"});
  cluster.output_of({"admin", "policy", "set", "'own.peer'", "--stage"});
  cluster.output_of({"group", "set", "group1", "--agreement", "40ms", "--stage"});
  const std::string difference =
      "~ policy: Majority('own.peer') -> 'own.peer'\n~ group1 agreement: 250ms -> 40ms\n";
  EXPECT_EQ(cluster.output_of({"admin", "config", "diff"}), difference);
  EXPECT_EQ(number_at(config_of(cluster), "sequence"), 0);

  EXPECT_EQ(cluster.output_of({"admin", "config", "commit"}),
            difference + "committed configuration 1 in block 1\n");
  EXPECT_THAT(cluster.output_of({"admin", "config", "history"}),
              HasSubstr("signed by msp, group1\n  ~ policy"));
  EXPECT_THAT(cluster.run({"admin", "config", "commit"}).err, HasSubstr("nothing is staged"));
}

TEST(Admin, ApplyShowsTheDifferenceAndChangesToTheFile) {
  const LiveCluster cluster({"--orderers", "1"});
  std::string yaml = cluster.output_of({"admin", "config", "show"});
  EXPECT_EQ(
      cluster.output_of({"admin", "config", "apply", cluster.scratch().write("wanted.yaml", yaml)}),
      "nothing to change\n");

  yaml.erase(yaml.find("      - name: group1-peer3"));
  const Path file = cluster.scratch().write("wanted.yaml", yaml);
  EXPECT_EQ(cluster.output_of({"admin", "config", "apply", file, "--dry-run"}),
            "- peer group1-peer3\n");
  EXPECT_THAT(array_at(config_of(cluster), "peers"), SizeIs(3));
  cluster.output_of({"admin", "config", "apply", file});
  EXPECT_THAT(
      array_at(http_get(cluster.address("group1-peer1", "http"), "/v1/config").json(), "peers"),
      SizeIs(2));
}

TEST(Admin, UpdateSignedOfflineCommitsOnceAndARivalIsToldItLost) {
  const LiveCluster cluster({"--orderers", "1", "--peers", "1"});
  const Path first = cluster.scratch() / "first";
  const Path second = cluster.scratch() / "second";
  output_of(as_party(cluster, "group1",
                     {"admin", "config", "set", "--block-timeout", "6ms", "--out", first}));
  output_of(as_party(cluster, "msp",
                     {"admin", "config", "set", "--block-timeout", "7ms", "--out", second}));
  const auto submit = [&](const Path& file) {
    return run(as_party(cluster, "group1", {"admin", "config", "submit", file})).err;
  };
  EXPECT_THAT(submit(first), HasSubstr("refused: it takes the signature of the MSP"));

  cluster.down();
  EXPECT_THAT(output_of(as_party(cluster, "msp", {"admin", "config", "sign", first})),
              HasSubstr("~ block_timeout: 2ms -> 6ms"));
  EXPECT_THAT(run(as_party(cluster, "msp", {"sensor", "accept", first})).err,
              HasSubstr("is not the offer of a sensor"));
  cluster.up();
  EXPECT_EQ(submit(first), "");
  EXPECT_THAT(submit(first), HasSubstr("a replay of a change that is already in block 1"));
  EXPECT_THAT(submit(second), HasSubstr("another update came first"));
  EXPECT_THAT(LiveCluster({"--orderers", "1", "--peers", "1"})
                  .run({"admin", "config", "submit", second})
                  .err,
              HasSubstr("another network"));
}

TEST(Admin, ChangeThatWouldStopTheNetworkIsRefusedAndARevocationStaysPossible) {
  const LiveCluster cluster;
  const auto refusal = [&](const Words& words) {
    const Outcome outcome = cluster.run(words);
    EXPECT_EQ(outcome.status, 1);
    return outcome.err;
  };
  EXPECT_THAT(refusal({"admin", "policy", "set", "AND('own.peer' 'any.peer')"}),
              HasSubstr("column 16"));
  EXPECT_THAT(refusal({"admin", "policy", "set", "AtLeast(4, 'own.peer')"}),
              HasSubstr("group1 could never meet"));
  cluster.output_of({"admin", "policy", "set", "AtLeast(3, 'own.peer')"});
  EXPECT_THAT(refusal({"admin", "revoke", "group1-peer1"}),
              HasSubstr("--policy \"Majority('own.peer')\""));
  cluster.output_of({"admin", "revoke", "group1-peer1", "--policy", "AtLeast(2, 'own.peer')"});
  EXPECT_TRUE(eventually([&] {
    return array_at(http_get(cluster.address("group1-peer1", "http"), "/v1/status").json(), "links")
        .empty();
  }));
  cluster.output_of(
      {"sensor-sim", "--sensors", "1", "--rate", "50", "--duration", "200ms", "--wait"});

  cluster.signal("orderer3", SIGKILL);
  EXPECT_THAT(refusal({"admin", "revoke", "orderer2"}),
              HasSubstr(under_pbft() ? "pbft needs at least 4 voting orderers"
                                     : "would leave 1 of 2 orderers reachable (orderer3 is down)"));
}

TEST(Admin, OrdererThatWasRevokedInItsAbsenceMisleadsNoCommand) {
  const LiveCluster cluster({"--orderers", "5", "--peers", "1"});
  cluster.signal("orderer1", SIGKILL);
  cluster.output_of({"admin", "revoke", "orderer1"});
  const Job stale({"node", "--config", cluster.folder() / "orderer1/node.yaml"});
  const Address http = cluster.address("orderer1", "http");
  ASSERT_TRUE(eventually([&] { return http_get(http, "/v1/config").status == 200; }));
  // No node will tell it, but etcd may.
  if (consensus_under_test() != "etcd") {
    ASSERT_THAT(http_get(http, "/v1/config").body, HasSubstr("orderer1"));
  }

  EXPECT_THAT(cluster.output_of({"admin", "config", "show"}),
              AllOf(HasSubstr("orderer2"), Not(HasSubstr("orderer1"))));
  cluster.up();
}

TEST(Admin, NodesThatKnowNoCurrentKeyFindTheirWayIn) {
  const LiveCluster cluster({"--orderers", "1"});
  cluster.signal("group1-peer3", SIGKILL);
  for (const std::string& name : cluster.orderers()) cluster.output_of({"admin", "rotate", name});
  cluster.output_of({"admin", "rotate", "group1-peer3"});
  output_of({"cluster", "add", cluster.folder(), "peer"});
  cluster.up();
  cluster.output_of({"sensor-sim", "--sensors", "1", "--prefix", "a", "--rate", "50", "--duration",
                     "200ms", "--wait"});
  EXPECT_TRUE(eventually([&] { return cluster.heads_agree(); }));
  EXPECT_FALSE(path_exists(cluster.folder() / "group1-peer3/identity.key.next"));
}

TEST(Sensors, SpentSensorIsRenewedAndKeepsItsNameAndHistory) {
  const LiveCluster cluster({"--orderers", "1", "--peers", "1"});
  const Outcome outcome = shell(cluster, R"(
      bbox sensor provision boiler --group group1 --length 4 --encrypted --out old --cluster plant
      seq 4 | bbox sensor send --state old/sensor.state --group group1 --cluster plant || true
      bbox sensor renew boiler --length 100 --out new --cluster plant
      for reading in 4 5; do echo $reading | bbox sensor send --state new/sensor.state --group group1 --cluster plant; done)");
  ASSERT_EQ(outcome.status, 0) << outcome.err;
  EXPECT_THAT(outcome.err, HasSubstr("the chain is spent at line 4"));
  EXPECT_TRUE(eventually([&] {
    return cluster.output_of({"readings", "--sensor", "boiler", "--format", "raw"}) ==
           "1\n2\n3\n4\n5\n";
  }));
  EXPECT_THAT(cluster.output_of({"sensor", "list"}),
              ::testing::ContainsRegex("boiler +group1 +active +5 +20[^ ]+ +97 "));

  const Address peer = cluster.address("group1-peer1", "http");
  const boost::json::value page = http_get(peer, "/v1/sensors/boiler/readings?limit=3").json();
  EXPECT_EQ(number_at(http_get(peer, text_at(page, "next")).json().at("readings").at(0), "index"),
            5);
  cluster.output_of({"sensor", "revoke", "boiler"});
  EXPECT_THAT(cluster.output_of({"sensor", "show", "boiler"}), HasSubstr("revoked"));
}

TEST(Sensors, ConfidentialPayloadsAreReadOnlyWithTheGroupKeyAndVerifiedWithout) {
  const LiveCluster cluster({"--orderers", "1", "--peers", "1", "--groups", "2"});
  const std::string lines = "the secret recipe\nof the plant\n";
  cluster.output_of({"sensor-sim", "--replay", cluster.scratch().write("log", lines), "--name",
                     "vat", "--encrypted", "--wait"});
  const Words read{"readings", "--sensor", "vat", "--format", "raw"};

  EXPECT_EQ(output_of(as_party(cluster, "group1", read)), lines);
  EXPECT_THAT(run(as_party(cluster, "group2", read)).err, HasSubstr("the payloads are encrypted"));
  EXPECT_THAT(http_get(cluster.address("group1-peer1", "http"), "/v1/sensors/vat/readings").body,
              AllOf(HasSubstr("\"encrypted\":true"), Not(HasSubstr("\"text\""))));
  for (const auto& file : std::filesystem::recursive_directory_iterator(cluster.folder())) {
    EXPECT_TRUE(!file.is_regular_file() ||
                contents_of(file).find("secret recipe") == std::string::npos)
        << file;
  }
  cluster.catch_up();
  EXPECT_THAT(cluster.verify("group2-peer1").out, HasSubstr("2 readings"));
}

TEST(Sensors, CsvEnrolsEveryRowOrNone) {
  const LiveCluster cluster;
  Random random(1);
  std::string rows;
  for (int i = 0; i < 20'000; ++i)
    rows += fmt::format("sensor {};{};65536\r\n", i, to_hex(random.bytes(32)));
  const auto enrol = [&](const std::string& text) {
    return cluster.run({"sensor", "enroll", "--group", "group1", "--csv",
                        cluster.scratch().write("fleet.csv", "Name;Public_Key;Length\r\n" + text)});
  };
  const auto enrolled = [&] {
    return number_at(http_get(cluster.address("group1-peer3", "http"), "/v1/status").json(),
                     "sensors");
  };

  EXPECT_THAT(enrol(rows + "last;xyz;1\r\n").err,
              AllOf(HasSubstr("line 20002"), HasSubstr("nothing was enrolled")));
  EXPECT_EQ(enrolled(), 0);
  EXPECT_EQ(enrol(rows).status, 0);
  EXPECT_THAT(
      enrol(fmt::format("new;{};9\nsensor 7;{};9\n", std::string(64, 'a'), std::string(64, 'b')))
          .err,
      HasSubstr("line 3: its name or key is already enrolled"));
  EXPECT_EQ(enrolled(), 20'000);
}

// Runs the shell blocks of the page, on free ports.
TEST(Manual, NetworkFromSeparateProfilesWorksAsWritten) {
  const LiveCluster place({}, false);
  std::string script = "trap 'kill $(jobs -p); wait' EXIT\nset -o pipefail\n";
  script += commands_in("network.md");
  for (size_t at = 0; (at = script.find("127.0.0.1:70", at)) != std::string::npos; ++at) {
    script.replace(at, 14, place.ports()[std::stoi(script.substr(at + 12, 2)) - 50].text());
  }
  const Outcome outcome = shell(place, script);
  EXPECT_EQ(outcome.status, 0) << outcome.out << outcome.err;
  EXPECT_THAT(outcome.out, AllOf(HasSubstr("\n21.5\n21.7\n"), HasSubstr("signed by hall, msp"),
                                 HasSubstr("ok: verified"), HasSubstr("<title>bbox"),
                                 HasSubstr(R"("name":"boiler")")));
}

}  // namespace
}  // namespace bbox::test
