#include "tests/support/plant.h"

namespace bbox::test {
namespace {

using Queries = Plant;

TEST_F(Queries, FiltersBySensorGroupTimeAndStatus) {
  const auto raw = [&](Words filters) {
    filters.insert(filters.begin(), {"readings", "--format", "raw"});
    return cluster.output_of(filters);
  };
  EXPECT_EQ(raw({}), "20\n21\n24\n25\non\n");
  EXPECT_EQ(raw({"--group", "group2"}), "on\n");
  EXPECT_EQ(raw({"--status", "forged"}), "99\n");
  EXPECT_EQ(raw({"--sensor", "boiler", "--status", "recorded,forged"}), "99\n25\n");
  EXPECT_EQ(raw({"--sensor", "pump", "--since", "2h", "--until", "2999-01-01"}), "on\n");
  EXPECT_EQ(raw({"--until", "1h"}), "");
  EXPECT_EQ(raw({"--since", "2999-01-01T00:00:00+02:00"}), "");
  EXPECT_THAT(cluster.output_of({"readings", "--format", "csv"}), HasSubstr("\ngroup2/pump,1,"));
  EXPECT_EQ(cluster.run({"readings", "--since", "2026"}).status, 2);
  EXPECT_EQ(cluster.run({"readings", "--status", "good"}).status, 2);
}

TEST_F(Queries, GapsAreListedUntilALateFrameFillsThem) {
  const Words gaps{"readings", "--gaps", "--format", "raw"};
  EXPECT_EQ(cluster.output_of(gaps), "group1/boiler 3-4\n");
  EXPECT_EQ(cluster.output_of({"readings", "--gaps", "--format", "raw", "--until", "1h"}), "");

  const Job follower(
      cluster.with({"readings", "--group", "group1", "--format", "raw", "--follow"}));
  ASSERT_TRUE(eventually([&] { return follower.output() == "20\n21\n24\n25\n"; }));
  sim::Device twin = device_for("boiler", 1'000, sensor::kSealed);
  for (int i = 0; i < 2; ++i) twin.sign("");
  cluster.broadcast(pump.sign("off"), "group2");
  cluster.broadcast(twin.sign("22"));
  EXPECT_TRUE(eventually([&] { return follower.output() == "20\n21\n24\n25\n22\n"; }));
  EXPECT_EQ(cluster.output_of(gaps), "group1/boiler 4-4\n");
}

TEST_F(Queries, FollowingPrintsAReadingOnceItsStatusComesToFit) {
  const Job follower(
      cluster.with({"readings", "--status", "confirmed", "--format", "raw", "--follow"}));
  ASSERT_TRUE(eventually([&] { return follower.output() == "20\n21\n24\n"; }));
  const Bytes frame = boiler.sign("26");
  cluster.broadcast(altered(frame, "98") + frame);
  ASSERT_TRUE(eventually([&] { return follower.output() == "20\n21\n24\n25\n"; }));
  cluster.broadcast(boiler.sign("27"));
  EXPECT_TRUE(eventually([&] { return follower.output() == "20\n21\n24\n25\n26\n"; }));
}

TEST_F(Queries, ReceiptVerifiesWithTheNetworkGoneAndNotOnceAltered) {
  const Path file = cluster.scratch() / "receipt.json";
  EXPECT_THAT(
      cluster.run({"receipt", "get", "--sensor", "boiler", "--index", "3", "--out", file}).err,
      HasSubstr("group1/boiler has no reading 3"));
  cluster.output_of({"receipt", "get", "--sensor", "boiler", "--index", "2", "--out", file});
  cluster.down();
  const Words verify{"receipt", "verify", file, "--genesis", cluster.folder() / "genesis.block"};
  EXPECT_THAT(output_of(verify),
              AllOf(HasSubstr("as of block "), HasSubstr("reading 2 of boiler"),
                    HasSubstr("payload  21"), HasSubstr("matches the sensor's next key")));
  std::string text = contents_of(file);
  cluster.scratch().write(file, text.replace(text.find(R"("text":"21")"), 11, R"("text":"12")"));
  const Outcome outcome = run(verify);
  EXPECT_EQ(outcome.status, 1);
  EXPECT_THAT(outcome.err, HasSubstr(R"(its field "text" is not what the proof shows)"));
}

}  // namespace
}  // namespace bbox::test
