// Logs that are replayed or described, and then read back as fields.
#include "tests/support/plant.h"

namespace bbox::test {
namespace {

class Fields : public Plant {
 protected:
  static Path input(const char* name) { return Path(BBOX_SOURCE_DIR) / "tests/inputs" / name; }

  Outcome replay(const std::string& name, const Path& file, Words more = {}) const {
    more.insert(more.begin(), {"sensor-sim", "--replay", file, "--name", name, "--wait"});
    return cluster.run(more);
  }

  // As "time count min mean max", from every page.
  Words points(std::string target) const {
    Words found;
    while (!target.empty()) {
      const boost::json::value page = http_get(peer, target).json();
      for (const auto& point : array_at(page, "points")) {
        found.push_back(fmt::format("{} {} {:g} {:g} {:g}", text_at(point, "time").substr(0, 16),
                                    number_at(point, "count"), point.at("min").to_number<double>(),
                                    point.at("mean").to_number<double>(),
                                    point.at("max").to_number<double>()));
      }
      target = text_at(page, "next");
    }
    return found;
  }
};

TEST_F(Fields, DailyFiguresAreThoseOfTheFile) {
  constexpr int kDays = 40;
  std::string log = "timestamp,value\n";
  Words expected;
  for (int day = 0; day < kDays; ++day) {
    const Timestamp midnight = must(parse_rfc3339("2013-12-02")) + day * 24h;
    for (int step = 0; step < 288; ++step)
      log += fmt::format("{},{}.5\n", to_rfc3339(midnight + step * 5min).substr(0, 19), day + step);
    expected.push_back(fmt::format("{} 288 {}.5 {} {}.5", to_rfc3339(midnight).substr(0, 16), day,
                                   day + 144, day + 287));
  }
  ASSERT_EQ(
      replay("machine", cluster.scratch().write("log.csv", log), {"--header", "--keyed"}).status,
      0);
  const std::string series = "/v1/sensors/machine/series?field=value&step=1d";
  EXPECT_EQ(points(series), expected);
  EXPECT_EQ(points(series + "&limit=7"), expected);
  EXPECT_THAT(points(series + "&since=2013-12-04&until=2013-12-05"), ElementsAre(expected[2]));
  EXPECT_THAT(points(series + "&time=heard&until=2020-01-01"), IsEmpty());
  EXPECT_THAT(points("/v1/sensors/machine/series?limit=50"), SizeIs(kDays));
  for (const char* wrong : {"step=0s", "step=soon", "since=noon", "time=mine", "limit=10001"})
    EXPECT_EQ(http_get(peer, fmt::format("/v1/sensors/machine/series?{}", wrong)).status, 400);

  cluster.down();
  output_of({"ledger", "compact", "--data", cluster.folder() / "group1-peer1/data"});
  cluster.up();
  EXPECT_EQ(points(series), expected);
}

TEST_F(Fields, SeriesLeavesOutForgeriesAndSaysWhereTheyAndTheGapsAre) {
  const boost::json::value series = http_get(peer, "/v1/sensors/boiler/series?step=36500d").json();
  EXPECT_THAT(points("/v1/sensors/boiler/series?step=36500d"),
              ElementsAre("1970-01-01T00:00 4 20 22.5 25"));
  EXPECT_EQ(number_at(series.at("statuses"), "forged"), 1);
  EXPECT_EQ(number_at(series.at("unserved").at(0), "count"), 1);
  EXPECT_EQ(number_at(series.at("gaps").at(0), "missing"), 2);
  EXPECT_EQ(number_at(http_get(peer, "/v1/sensors/pump/series").json(), "undecoded"), 1);
  EXPECT_THAT(http_get(peer, "/v1/sensors/boiler/latest").body,
              HasSubstr(R"("fields":{"value":25})"));
  enroll("mute", "group1");
  EXPECT_EQ(http_get(peer, "/v1/sensors/mute/latest").status, 404);
}

TEST_F(Fields, OrdinaryInputsGiveTheirValues) {
  const Outcome german = replay("halle", input("log-windows-1252.csv"), {"--header"});
  EXPECT_THAT(german.err, HasSubstr("read as windows-1252"));
  EXPECT_THAT(
      points("/v1/sensors/halle/series?field=Temperatur+(%C2%B0C)&step=1d"),
      ElementsAre("2026-01-05T00:00 1 21.5 21.5 21.5", "2026-01-15T00:00 1 21.7 21.7 21.7"));
  ASSERT_EQ(replay("senml", input("senml.json")).status, 0);
  EXPECT_THAT(
      points("/v1/sensors/senml/series?field=boiler/t&step=1m"),
      ElementsAre("2026-01-05T10:00 1 21.5 21.5 21.5", "2026-01-05T10:01 1 21.6 21.6 21.6"));
  ASSERT_EQ(replay("rig", input("payloads.txt")).status, 0);
  EXPECT_THAT(cluster.output_of({"readings", "--sensor", "rig", "--fields", "--format", "csv"}),
              AllOf(HasSubstr(",payload,time,t,pulses,motor.t\n"), HasSubstr(",,21.5,,\n"),
                    HasSubstr(",,21.6,18446744073709551615,\n"),
                    EndsWith(",2026-01-05T10:00:00.000Z,,,21.7\n")));
  EXPECT_THAT(
      cluster
          .run({"sensor", "enroll", "--group", "group1", "--csv", input("enrol-windows-1252.csv")})
          .err,
      HasSubstr("read as windows-1252"));
  EXPECT_THAT(cluster.output_of({"sensor", "list"}), HasSubstr("Kühlraum Süd"));
}

TEST_F(Fields, DescriptionComesLaterAndAsksAboutAnAmbiguousDate) {
  const Path log = cluster.scratch().write("log", "day;t\n05/01/2026;1,5\n06/01/2026;2,5\n");
  EXPECT_THAT(replay("hall-1", log, {"--header"}).err, HasSubstr("give --date-order"));
  for (const char* name : {"hall-1", "hall-2"})
    ASSERT_EQ(replay(name, log, {"--skip", "1", "--group", "group1"}).status, 0);
  Words describe{"sensor",   "describe",  "--group",   "group1", "--match",      "hall-*",
                 "--format", "delimited", "--columns", "day,t",  "--time-field", "day"};
  EXPECT_THAT(cluster.run(describe).err, HasSubstr("give --date-order"));
  describe.insert(describe.end(), {"--date-order", "dmy"});
  EXPECT_THAT(cluster.output_of(describe), HasSubstr("described 2 sensors of group1"));
  cluster.output_of(
      {"sensor", "describe", "hall-1", "hall-2", "--unit", "t=°C", "--time-zone", "+01:00"});
  EXPECT_THAT(cluster.output_of({"readings", "--sensor", "hall-2", "--fields", "--last", "1"}),
              AllOf(EndsWith("2026-01-05T23:00:00.000Z  t=2.5 °C\n"), Not(HasSubstr("1.5"))));
  const Outcome slip = cluster.run({"sensor", "describe", "hall-1", "--time-field", "dey"});
  EXPECT_EQ(slip.status, 2);
  EXPECT_THAT(slip.err, HasSubstr("did you mean \"day\""));
  EXPECT_EQ(cluster.verify("group1-peer1").status, 0);
}

TEST_F(Fields, AlarmsCanBeFollowedFromATime) {
  EXPECT_THAT(cluster.output_of({"alarms", "--since", "1h"}), HasSubstr("forged: 99"));
  EXPECT_EQ(cluster.output_of({"alarms", "--since", "2200-01-01"}), "no alarms\n");
  const Job follower(cluster.with({"alarms", "--follow", "--json"}));
  const auto shows = [&](const char* text) {
    return eventually([&] { return follower.output().find(text) != std::string::npos; });
  };
  ASSERT_TRUE(shows(R"("text":"99")"));
  const Bytes frame = boiler.sign("26");
  cluster.broadcast(frame + altered(frame, "98"));
  EXPECT_TRUE(shows(R"("text":"98")"));
}

}  // namespace
}  // namespace bbox::test
