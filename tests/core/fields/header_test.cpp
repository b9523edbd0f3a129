#include "core/fields/header.h"

#include "core/fields/decoder.h"
#include "core/strings.h"
#include "sensor-sim/replay.h"
#include "tests/support/fixtures.h"

namespace bbox::test {
namespace {

// The fields of its first row, or why the log is refused.
std::string first_row_of(std::string_view log) {
  const std::vector<std::string_view> lines = split(log, '\n');
  const std::vector<Bytes> rows(lines.begin() + 1, lines.end());
  const auto description = fields::describe_log(lines.front(), rows);
  if (!description) return description.error().message;
  fields::Decoder decoder = must(fields::Decoder::of(*description));
  const fields::Decoded& decoded = decoder.decode(rows.front(), {});
  std::string text = decoded.time ? to_rfc3339(*decoded.time).substr(0, 16) : "no time";
  for (const fields::Field& field : decoded.fields())
    text += fmt::format("|{}={}{}", field.name, field.value.value_or(-1), field.unit);
  return text;
}

TEST(LogHeader, NamesTheColumnsAndFindsTheTime) {
  for (const char* log :
       {"timestamp,t\n2026-01-15 10:00:00,21.5", "# when\tt\n15/01/2026 10:00\t21,5",
        "\"t\";\"Zeit\";\n21,5;15.01.2026 10:00;", "Date,Time,t\n1/15/2026,10:00 AM,21.5",
        "Date;Time;t;;\n15/01/2026;10.00.00;21,5;;", "epoch,t\n1768471200,21.5",
        "time t\n2026-01-15 10:00:00   21.5", "t\n2026-01-15T10:00:00Z,21.5",
        "time, t\n2026-01-15T10:00:00Z;21,5",
        "time,t\n2026-01-15 10:00,\"21,5\"\nunits,°C\n2026-01-16 10:00,1"})
    EXPECT_EQ(first_row_of(log), "2026-01-15T10:00|t=21.5") << log;
  EXPECT_EQ(first_row_of("\"date\",\"t\"\n\"1\",\"2026-01-15 10:00:00\",21.5"),
            "2026-01-15T10:00|column 1=1|t=21.5");
  EXPECT_EQ(first_row_of("serial,t [K],t [K],,x\n1768471200,1,2,3"),
            "no time|serial=1768471200|t [K]=1K|t [K] 2=2|column 4=3");
  EXPECT_EQ(first_row_of("Boiler temperature\n21,5\n21,7\nnan"), "no time|Boiler temperature=21.5");
  EXPECT_EQ(first_row_of("a,b\n\"1,234\",0.5"), "no time|a=1234|b=0.5");
  EXPECT_EQ(first_row_of("a;b\n1.234;0,5"), "no time|a=1234|b=0.5");
}

TEST(LogHeader, AsksWhatTheRowsLeaveOpen) {
  EXPECT_THAT(first_row_of("day,t\n05/01/2026,1\n06/01/2026,2"),
              HasSubstr("give --date-order dmy or"));
  EXPECT_EQ(first_row_of("day,t\n05/01/2026,1\n05/13/2026,2"), "2026-05-01T00:00|t=1");
  EXPECT_THAT(first_row_of("day,t\n13/01/2026,1\n05/13/2026,2"),
              HasSubstr("has the day first and"));
  EXPECT_THAT(first_row_of("day,t\n26-01-15,1"), HasSubstr("may start with the year"));
  EXPECT_EQ(first_row_of("Run time,t\n40000,1"), "no time|Run time=40000|t=1");
  EXPECT_THAT(first_row_of("a,b\n\"1,234\",5"), HasSubstr("give --decimal"));
  EXPECT_THAT(first_row_of("2026-01-15 10:00,1\n2026-01-15 10:01,2"),
              HasSubstr("is a row of data"));
  EXPECT_THAT(first_row_of("Hall 2 logger\ntime,t\n2026-01-15 10:01,2"), HasSubstr("--skip"));
}

TEST(LogHeader, GermanLogInAWindowsCodePage) {
  const sim::Replay replay = must(sim::load_replay(
      {Path(BBOX_SOURCE_DIR) / "tests/inputs/log-windows-1252.csv", 0, /*has_header=*/true}));
  EXPECT_THAT(replay.assumption, HasSubstr("read as windows-1252"));
  EXPECT_EQ(first_row_of(replay.header + "\n" + join(replay.lines, "\n")),
            "2026-01-05T10:00|Temperatur (°C)=21.5°C|Feuchte (%)=40%");
}

}  // namespace
}  // namespace bbox::test
