// Segments, archives and retention, with the built program and real folders.
#include <csignal>
#include <fstream>

#include "tests/support/live_cluster.h"

namespace bbox::test {
namespace {

using ::testing::Not;

class Storage : public ::testing::Test {
 protected:
  Path data(const std::string& name) const { return cluster.folder() / name / "data"; }
  std::string genesis() const { return cluster.folder() / "genesis.block"; }

  // Each is 250 bytes that do not compress.
  Path log_of(int lines) {
    std::string text;
    for (; lines > 0; --lines) text += to_base64(random.bytes(186)) + "\n";
    return cluster.scratch().write("lines", text);
  }
  void replay(const std::string& sensor, int lines) {
    cluster.output_of(
        {"sensor-sim", "--replay", log_of(lines), "--name", sensor, "--rate", "20000", "--wait"});
    cluster.catch_up();
  }

  void add_settings(const std::string& name, const std::string& lines) const {
    std::ofstream(cluster.folder() / name / "node.yaml", std::ios::app) << lines;
  }
  uint64_t stored(const std::string& name, std::string_view field) const {
    return number_at(http_get(cluster.address(name, "http"), "/v1/status").json().at("storage"),
                     field);
  }
  Words names() const {
    Words all;
    for (const auto& node : cluster.nodes()) all.emplace_back(text_at(node, "name"));
    return all;
  }

  LiveCluster cluster{{"--orderers", "1"}};
  Random random{1};
};

TEST_F(Storage, APackedLedgerAnswersAsBeforeAndIsDeliveredAndRepaired) {
  replay("boiler", 2'000);
  const auto answers = [&] {
    std::string all;
    for (const char* target : {"/v1/sensors/boiler/readings?limit=2000", "/v1/records",
                               "/v1/blocks/2?full=true", "/v1/sensors/boiler/receipt?index=7"})
      all += http_get(cluster.address("group1-peer1", "http"), target).body;
    return all;
  };
  const std::string before = answers();
  const Path archive = cluster.scratch() / "before.archive";
  output_of({"ledger", "export", "--data", data("group1-peer1"), "--out", archive});
  EXPECT_THAT(run({"ledger", "compact", "--data", data("group1-peer1")}).err,
              HasSubstr("is using it"));

  cluster.down();
  for (const std::string& name : names()) {
    EXPECT_THAT(output_of({"ledger", "compact", "--data", data(name)}),
                HasSubstr("packed blocks 0 to"));
    // An orderer's journal still has the end of its consensus log.
    for (const Path& file : must(list_files(data(name))))
      EXPECT_TRUE(file.extension() != ".blob" || name.starts_with("orderer")) << file;
    EXPECT_EQ(cluster.verify(name).status, 0) << name;
  }
  output_of({"ledger", "export", "--data", data("group1-peer1"), "--out",
             cluster.scratch() / "after.archive"});
  EXPECT_EQ(contents_of(cluster.scratch() / "after.archive"), contents_of(archive));

  const Path segment = must(list_files(data("group1-peer1") / "segments")).at(0);
  std::filesystem::resize_file(segment, std::filesystem::file_size(segment) / 2);
  EXPECT_THAT(cluster.verify("group1-peer1").err, HasSubstr(segment.filename().string()));
  std::filesystem::remove_all(data("group1-peer2"));
  cluster.up();
  cluster.catch_up();
  EXPECT_TRUE(eventually([&] { return answers() == before; }));
  cluster.down();
  EXPECT_EQ(cluster.verify("group1-peer1").status, 0);
  EXPECT_EQ(cluster.verify("group1-peer2").status, 0);

  output_of({"ledger", "repair", "--config", cluster.folder() / "group1-peer3" / "node.yaml"});
  EXPECT_THAT(cluster.verify("group1-peer3").out, HasSubstr("2000 readings"));
}

TEST_F(Storage, AnArchiveOfSegmentsIsExtendedQueriedVerifiedAndImported) {
  const std::string archive = cluster.scratch() / "archive";
  replay("boiler", 100);
  EXPECT_THAT(cluster.output_of({"ledger", "export", "--segments", "--out", archive}),
              HasSubstr("wrote blocks 0 to"));
  replay("pump", 100);
  EXPECT_THAT(cluster.output_of({"ledger", "export", "--segments", "--out", archive}),
              AllOf(HasSubstr("wrote blocks"), Not(HasSubstr("blocks 0 to"))));
  EXPECT_THAT(output_of({"ledger", "verify", "--archive", archive, "--genesis", genesis()}),
              HasSubstr("200 readings"));
  EXPECT_EQ(output_of({"readings", "--sensor", "pump", "--format", "raw", "--archive", archive,
                       "--genesis", genesis()}),
            contents_of(cluster.scratch() / "lines"));
  const std::string restored = cluster.scratch() / "restored";
  output_of({"ledger", "import", archive, "--data", restored, "--genesis", genesis()});
  EXPECT_THAT(output_of({"ledger", "compare", restored, data("orderer1")}),
              Not(HasSubstr("goes on")));
}

TEST_F(Storage, WaitingForReadingsThatAreBelowTheFloorFails) {
  cluster.output_of({"admin", "config", "set", "--snapshot-mib", "1"});
  cluster.output_of({"sensor", "provision", "press", "--group", "group1", "--length", "20000",
                     "--out", cluster.scratch() / "press"});
  const Path state = cluster.scratch() / "press/sensor.state";
  const Path stale = cluster.scratch() / "stale.state";
  std::filesystem::copy_file(state, stale);
  const auto send = [&](const Path& from, int lines) {
    Outcome outcome = cluster.run(
        {"sensor-sim", "--replay", log_of(lines), "--state", from, "--rate", "20000", "--wait"});
    cluster.catch_up();
    return outcome;
  };
  ASSERT_EQ(send(state, 10'000).status, 0);
  const Outcome late = send(stale, 3);
  EXPECT_EQ(late.status, 1);
  EXPECT_THAT(late.err, AllOf(HasSubstr("lacks 3 readings"), HasSubstr("below_floor")));
}

TEST_F(Storage, NodesDeleteOrArchiveThroughKillsAndNewcomersJoinFromASnapshot) {
  cluster.output_of({"admin", "config", "set", "--snapshot-mib", "1"});
  cluster.down();
  for (const std::string& name : names()) {
    add_settings(name, "retain_mib: 32\nretain_for: 1s\n");
    add_settings(name, name == "group1-peer3" ? "archive_folder: cold\n" : "delete_old: true\n");
  }
  cluster.up();
  replay("first", 8'000);
  cluster.signal("group1-peer3", SIGKILL);
  cluster.up();
  int round = 0;
  const auto all_have_deleted = [&] {
    return std::ranges::all_of(names(), [&](const std::string& name) {
      return name == "group1-peer3" ? stored(name, "archived_bytes") > 0
                                    : stored(name, "first_block") > 3;
    });
  };
  while (round < 30 && (round < 2 || !all_have_deleted()))
    replay(fmt::format("more{}", ++round), 4'000);
  ASSERT_TRUE(all_have_deleted());
  EXPECT_EQ(array_at(http_get(cluster.address("group1-peer3", "http"),
                              "/v1/sensors/first/readings?limit=9000")
                         .json(),
                     "readings")
                .size(),
            8'000);
  const Outcome whole = cluster.verify("group1-peer3");
  EXPECT_THAT(whole.out, HasSubstr("ok: verified blocks 0 to")) << whole.err;

  cluster.signal("group1-peer3", SIGTERM);
  const Outcome listed = cluster.run({"readings", "--sensor", "first", "--format", "raw"});
  EXPECT_THAT(listed.err, HasSubstr("of group1/first, heard up to"));
  for (const char* role : {"peer", "orderer"})
    output_of({"cluster", "add", cluster.folder(), role});
  ASSERT_TRUE(eventually([&] { return cluster.heads_agree(); }));
  cluster.down();
  for (const std::string& name : names()) {
    const Outcome outcome =
        cluster.verify(name, name == "group1-peer3" ? Words{"--from-snapshot"} : Words());
    EXPECT_THAT(outcome.out,
                AllOf(HasSubstr("ok: "), HasSubstr("started from the snapshot at block")))
        << name << outcome.err;
  }
  EXPECT_THAT(output_of({"readings", "--sensor", fmt::format("more{}", round), "--format", "raw",
                         "--data", data("group1-peer4"), "--genesis", genesis()}),
              ::testing::EndsWith(contents_of(cluster.scratch() / "lines").substr(249 * 3'999)));
  EXPECT_THAT(
      run({"ledger", "export", "--data", data("group1-peer1"), "--out", cluster.scratch() / "all"})
          .err,
      HasSubstr("are gone from this node"));
}

}  // namespace
}  // namespace bbox::test
