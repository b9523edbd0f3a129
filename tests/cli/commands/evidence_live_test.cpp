// Evidence of forgery reaches whoever reads the ledger, by any command.
#include <csignal>

#include <boost/json/parse.hpp>

#include "core/strings.h"
#include "tests/support/plant.h"

namespace bbox::test {
namespace {

using ::testing::StartsWith;

class Evidence : public Plant {
 protected:
  Words with_genesis(Words words) const {
    words.insert(words.end(), {"--genesis", cluster.folder() / "genesis.block"});
    return words;
  }
};

TEST_F(Evidence, VerifyCountsStatusesAndAlarmsAndFailsOnThemIfStrict) {
  EXPECT_THAT(cluster.verify("group1-peer1").out,
              AllOf(StartsWith("ok: "), HasSubstr("\n2 alarms: "),
                    HasSubstr("2 recorded, 3 confirmed, 0 disputed, 1 forged, 0 unproven"),
                    Not(HasSubstr("rules version 1"))));
  const Outcome strict = cluster.verify("group1-peer1", {"--strict"});
  EXPECT_EQ(strict.status, 1);
  EXPECT_THAT(strict.out, Not(HasSubstr("ok")));
  const auto report = boost::json::parse(cluster.verify("group1-peer1", {"--json"}).out);
  EXPECT_EQ(text_at(report, "head"), text_at(cluster.node("group1-peer1"), "head"));
  EXPECT_EQ(number_at(report, "alarms"), 2);
  EXPECT_EQ(number_at(report.at("statuses"), "confirmed"), 3);
}

TEST_F(Evidence, ArchivesAndFoldersAnswerAsAPeerDoesWithTheNetworkGone) {
  cluster.output_of({"group", "set", "group1", "--reorder-window", "8"});
  const Path archive = cluster.scratch() / "plant.archive";
  cluster.output_of({"ledger", "export", "--out", archive});
  std::map<Words, std::string> answers;
  for (const Words& words : {Words{"readings", "--all", "--format", "jsonl"},
                             {"readings", "--gaps"},
                             {"alarms", "--json"},
                             {"admin", "config", "history"}})
    answers[words] = cluster.output_of(words);
  cluster.down();

  for (const Words& source :
       {Words{"--archive", archive}, {"--data", cluster.folder() / "orderer1/data"}}) {
    for (const auto& [question, answer] : answers) {
      Words words = with_genesis(question);
      words.insert(words.end(), source.begin(), source.end());
      EXPECT_EQ(output_of(words), answer);
    }
  }
  const Path file = cluster.scratch() / "receipt.json";
  output_of(with_genesis({"receipt", "get", "--sensor", "boiler", "--index", "2", "--out", file,
                          "--archive", archive}));
  EXPECT_THAT(output_of(with_genesis({"receipt", "verify", file})),
              AllOf(HasSubstr("NOT proven to be confirmed"), HasSubstr("its maker: 99")));
  EXPECT_EQ(run({"alarms", "--archive", archive}).status, 2);
  const LiveCluster other({}, false);
  EXPECT_EQ(
      run({"alarms", "--archive", archive, "--genesis", other.folder() / "genesis.block"}).status,
      1);
}

TEST_F(Evidence, ReadingsSaysHowManyVersionsItHid) {
  EXPECT_EQ(cluster.run({"readings"}).err, "hid 1 version (1 forged); --all shows every version\n");
  EXPECT_EQ(cluster.run({"readings", "--all"}).err, "");
}

TEST_F(Evidence, FollowRetractsWhatItPrintedAndPrintsNothingTwice) {
  const Job follower(
      cluster.with({"readings", "--sensor", "boiler", "--format", "raw", "--follow"}));
  const auto prints = [&](const std::string& more) {
    return eventually([&] { return follower.output() == "20\n21\n24\n25\n" + more; });
  };
  const auto reports = [&](const std::string& line) {
    return eventually([&] { return follower.errors().find(line) != std::string::npos; });
  };
  ASSERT_TRUE(prints(""));
  cluster.broadcast(altered(boiler.sign("26"), "97"));
  ASSERT_TRUE(prints("97\n"));
  const Bytes frame = boiler.sign("27");
  cluster.broadcast(frame);
  ASSERT_TRUE(prints("97\n27\n"));
  EXPECT_TRUE(reports("retracted: reading 7 of group1/boiler is now forged: 97\n"));

  cluster.broadcast(altered(frame, "98"));
  EXPECT_TRUE(reports("retracted: reading 8 of group1/boiler is now disputed: 27\n"));
  cluster.broadcast(boiler.sign("28"));
  EXPECT_TRUE(reports("served again: reading 8 of group1/boiler is now confirmed: 27\n"));
  EXPECT_TRUE(prints("97\n27\n28\n"));
  EXPECT_THAT(follower.errors(), Not(HasSubstr(": 98")));
}

TEST_F(Evidence, FirstIndexAndMinWitnessesAreSetFromTheCommandLine) {
  sim::Device valve = device_for("valve");
  cluster.output_of({"sensor", "enroll", "valve", "--group", "group1", "--public-key",
                     valve.public_key().hex(), "--length", "1000", "--first-index", "3"});
  Bytes frames = valve.sign("early");
  skip(valve, 2);
  cluster.broadcast(frames + valve.sign("4"));
  EXPECT_TRUE(eventually([&] {
    return cluster.output_of({"readings", "--sensor", "valve", "--all", "--format", "raw"}) ==
           "4\n";
  }));
  EXPECT_EQ(cluster.output_of({"readings", "--sensor", "valve", "--gaps", "--format", "raw"}),
            "3-3\n");
  EXPECT_THAT(cluster.run({"group", "set", "group1", "--min-witnesses", "2"}).err,
              HasSubstr("group1 has 1 peer"));
  EXPECT_EQ(cluster.output_of({"admin", "upgrade"}), "nothing to change\n");
}

TEST(Receipt, ProvesConfirmedWithAMajorityAtHandAndSaysPlainlyWhenItDoesNot) {
  const LiveCluster cluster({"--orderers", "1"});
  cluster.output_of({"group", "set", "group1", "--min-witnesses", "2"});
  cluster.output_of({"sensor-sim", "--replay", cluster.scratch().write("log", "a\nb\nc\n"),
                     "--name", "boiler", "--attack", "peer"});
  int files = 0;
  const auto verify = [&](const std::string& index, const std::string& nth, const Words& options) {
    const Path file = cluster.scratch() / std::to_string(++files);
    cluster.output_of(
        {"receipt", "get", "--sensor", "boiler", "--index", index, "--nth", nth, "--out", file});
    Words words{"receipt", "verify", file, "--genesis", cluster.folder() / "genesis.block"};
    words.insert(words.end(), options.begin(), options.end());
    const Outcome outcome = run(words);
    return fmt::format("{} {}", outcome.status, outcome.out);
  };
  const Words require{"--require", "confirmed"};
  EXPECT_THAT(verify("1", "1", require),
              AllOf(StartsWith("0 ok: "), HasSubstr("confirmed, as a majority")));
  EXPECT_THAT(verify("3", "1", {}), AllOf(StartsWith("0 ok: "), HasSubstr("NOT proven")));
  EXPECT_THAT(verify("3", "1", require), StartsWith("1 not proven: "));
  EXPECT_THAT((Words{verify("2", "1", {}), verify("2", "2", {})}),
              ::testing::UnorderedElementsAre(
                  AllOf(StartsWith("0 ok: "), HasSubstr("group1-peer3: forged")),
                  AllOf(StartsWith("0 disputed: "), HasSubstr("group1-peer3: b"))));
  cluster.signal("group1-peer3", SIGTERM);
  EXPECT_THAT(verify("1", "1", require), StartsWith("0 ok: "));
  cluster.signal("group1-peer2", SIGTERM);
  EXPECT_THAT(verify("1", "1", require),
              AllOf(StartsWith("1 not proven: "), HasSubstr("no majority")));
}

TEST(Attacks, EachLimitInTheManualCanBeShown) {
  const LiveCluster cluster({"--orderers", "1"});
  const auto outcome_of = [&](const std::string& attack) {
    const std::string report = cluster.output_of({"sensor-sim", "--sensors", "1", "--rate", "200",
                                                  "--duration", "250ms", "--attack", attack});
    return report.substr(report.find("true readings"),
                         report.find("dropped") - report.find("true readings"));
  };
  const auto shows = [](const std::string& fakes, const std::string& alarms) {
    return ::testing::ContainsRegex("attacker's +" + fakes + "\n.*\nalarms +" + alarms + "\n");
  };
  EXPECT_THAT(outcome_of("fill"), shows("5 recorded", "none"));
  // Each fake races the first peer's proposal of the true frame.
  EXPECT_THAT(outcome_of("outrank"), shows(".*[1-5] recorded", "5 conflict"));
  EXPECT_THAT(outcome_of("jam"), shows("5 confirmed", "none"));
  EXPECT_THAT(outcome_of("peer"),
              AllOf(shows("5 disputed", "5 conflict"), HasSubstr("44 confirmed, 6 recorded")));
  EXPECT_THAT(outcome_of("ahead"), ::testing::ContainsRegex("attacker's +48 confirmed"));
}

}  // namespace
}  // namespace bbox::test
