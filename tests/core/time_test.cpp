#include "core/time.h"

#include "tests/support/fixtures.h"

namespace bbox::test {
namespace {

TEST(Time, DurationsAndTimestamps) {
  EXPECT_EQ(must(parse_duration("250ms")), 250ms);
  EXPECT_EQ(must(parse_duration("1.5")), 1500ms);
  EXPECT_EQ(must(parse_duration("2 h")), 2h);
  for (const char* bad : {"", "s", "-1s", "5 parsecs", "nan", "inf", "1e30d"})
    EXPECT_FALSE(parse_duration(bad)) << bad;
  EXPECT_EQ(to_rfc3339(from_unix_ms(1'767'607'200'120)), "2026-01-05T10:00:00.120Z");
}

TEST(Times, ReadAsRfc3339OrAsADate) {
  const auto read = [](const char* text) { return to_rfc3339(must(parse_rfc3339(text))); };
  EXPECT_EQ(read("2026-01-05"), "2026-01-05T00:00:00.000Z");
  EXPECT_EQ(read("2026-01-05t10:00:00.1209z"), "2026-01-05T10:00:00.120Z");
  EXPECT_EQ(read("2026-01-05 00:15:00+01:30"), "2026-01-04T22:45:00.000Z");
  EXPECT_EQ(read("2024-02-29T23:00:00-01:00"), "2024-03-01T00:00:00.000Z");
  for (const char* text :
       {"", "2026-02-29", "2026-1-5", "2026-01-05T10:00:00", "2026-01-05T24:00:00Z",
        "2026-01-05T10:00:00.Z", "2026-01-05T10:00:00Zx", "-026-01-05"})
    EXPECT_THAT(error_of(parse_rfc3339(text)), HasSubstr("is not a time")) << text;
}

TEST(Times, APersonMayLeaveOutTheSecondsAndTheZone) {
  const auto read = [](const char* text) {
    const Moment moment = must(parse_moment(text, from_unix_ms(10'800'000)));
    return to_rfc3339(moment.time) + (moment.lacks_zone ? " assumed" : "");
  };
  EXPECT_EQ(read("2026-12-21 09:00"), "2026-12-21T09:00:00.000Z assumed");
  EXPECT_EQ(read("2026-12-21T09:00:30.5"), "2026-12-21T09:00:30.500Z assumed");
  EXPECT_EQ(read("2026-12-21 09:00+01:00"), "2026-12-21T08:00:00.000Z");
  EXPECT_EQ(read("2026-12-21 9:00 +01:00"), "2026-12-21T08:00:00.000Z");
  EXPECT_EQ(read("2026-12-21 09:00 UTC"), "2026-12-21T09:00:00.000Z");
  EXPECT_EQ(read("2026-12-21"), "2026-12-21T00:00:00.000Z");
  EXPECT_EQ(read("2h"), "1970-01-01T01:00:00.000Z");
  for (const char* text : {"2", "2026-12-21 09", "2026-12-21 09:00 CET", "21.12.2026 09:00"})
    EXPECT_THAT(error_of(parse_moment(text, {})), HasSubstr("is not a time")) << text;
}

}  // namespace
}  // namespace bbox::test
