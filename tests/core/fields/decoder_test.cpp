#include "core/fields/decoder.h"

#include <boost/json/parse.hpp>

#include "core/strings.h"
#include "core/text/json_text.h"
#include "tests/support/fixtures.h"

namespace bbox::test {
namespace {

using fields::Description;

// What a reading gains, when it was heard at the start of 2027.
std::string decoded(ByteView payload, std::string_view description = "{}") {
  fields::Decoder decoder =
      must(fields::Decoder::of(fields::description_from(boost::json::parse(description))));
  boost::json::object reading;
  add_fields(decoder.decode(payload, must(parse_rfc3339("2027-01-01"))), reading);
  return json_text(reading);
}

std::string shared_input(const char* name) {
  return contents_of(Path(BBOX_SOURCE_DIR) / "tests/inputs" / name);
}

TEST(Decoder, WithNoDescriptionItFindsTheNumbers) {
  for (const auto& [payload, fields] : std::map<std::string, std::string>{
           {"21.5", R"({"value":21.5}})"},
           {"21.5\r\n", R"({"value":21.5}})"},
           {"-3e2 °C", R"({"value":-300},"units":{"value":"°C"}})"},
           {"2013-12-02 21:15:00,73.96", R"({"column 2":73.96}})"},
           {"boiler;21,5;\"7\"", R"({"column 2":21.5,"column 3":7}})"},
           {"t=21.5 rh=40%", R"({"t":21.5,"rh":40},"units":{"rh":"%"}})"},
           {"21 500", R"({"column 1":21,"column 2":500}})"},
           {R"({"adc":[1,2],"env":{"bar":6.5},"on":true,"id":"7"})",
            R"({"adc[0]":1,"adc[1]":2,"env.bar":6.5,"on":true,"id":"7"}})"},
           {R"({"time":1234,"t":1,})", R"({"time":1234,"t":1}})"},
           {"[broken,4", R"({"column 2":4}})"},
           {R"({"ts":100000001})", R"({"ts":100000001}})"},
           {"nan", "{}}"},
           {"door open", R"({},"problem":"it holds no number"})"},
           {"1e999", R"({},"problem":"it holds no number"})"},
           {"", R"({},"problem":"it holds no number"})"}})
    EXPECT_EQ(decoded(payload), R"({"fields":)" + fields) << payload;
  EXPECT_THAT(decoded("21 \xb0"), HasSubstr("not UTF-8"));
}

TEST(Decoder, CommaSeparatesCellsUnlessItIsDescribedAsTheDecimalMark) {
  EXPECT_EQ(decoded("21,5"), R"({"fields":{"column 1":21,"column 2":5}})");
  EXPECT_EQ(decoded("21,5", R"({"decimal":"comma"})"), R"({"fields":{"value":21.5}})");
  EXPECT_EQ(decoded("21,5;7", R"({"decimal":"comma"})"),
            R"({"fields":{"column 1":21.5,"column 2":7}})");
}

TEST(Decoder, NanAndHugeIntegersCostNoOtherFieldAndNoDigit) {
  const std::string text = shared_input("payloads.txt");
  const std::vector<std::string_view> lines = split(text, '\n');
  for (const char* description : {"{}", R"({"format":"json","time_fields":["time"]})"}) {
    EXPECT_EQ(decoded(lines.at(0), description), R"({"fields":{"t":21.5}})");
    EXPECT_EQ(decoded(lines.at(1), description),
              R"({"fields":{"t":21.6,"pulses":18446744073709551615}})");
    EXPECT_EQ(decoded(lines.at(2), description),
              R"({"time":"2026-01-05T10:00:00.000Z","fields":{"motor.t":21.7}})");
  }
  EXPECT_EQ(decoded(R"({"a":-9007199254740993,"b":123456789012345678901234,"c":-Infinity})"),
            R"({"fields":{"a":-9007199254740993,"b":"123456789012345678901234"}})");
  EXPECT_EQ(decoded(R"({"\u00b0\ud83d\udd25\ud83d":"a\"\n"})"), R"({"fields":{"°🔥�":"a\"\n"}})");
  EXPECT_THAT(decoded(std::string(500, '['), R"({"format":"json"})"), HasSubstr("not JSON"));
}

TEST(Decoder, SenmlHasNamesUnitsAndATimeForEachRecord) {
  for (const char* description : {"{}", R"({"format":"senml"})"}) {
    EXPECT_EQ(decoded(shared_input("senml.json"), description),
              R"({"time":"2026-01-05T10:01:00.000Z","fields":{"boiler/t":21.6},)"
              R"("units":{"boiler/t":"Cel"},"samples":[)"
              R"({"time":"2026-01-05T10:00:00.000Z","fields":{"boiler/t":21.5}},)"
              R"({"time":"2026-01-05T10:01:00.000Z","fields":{"boiler/t":21.6}}]})");
  }
  EXPECT_EQ(decoded(R"([{"bv":10,"bu":"V","bt":-5,"n":"a","v":1,"s":3},{"n":"b","vb":false}])"),
            R"({"time":"2026-12-31T23:59:55.000Z","fields":{"a":11,"a.sum":3,"b":false},)"
            R"("units":{"a":"V","a.sum":"V","b":"V"}})");
  EXPECT_THAT(decoded(R"([{"n":"a","v":1,"must_":1}])", R"({"format":"senml"})"),
              HasSubstr("not SenML"));
}

TEST(Decoder, CayenneLppIsNamedByTypeAndChannel) {
  const auto lpp = [](const char* hex) {
    return decoded(must(from_hex(hex)), R"({"format":"lpp"})");
  };
  EXPECT_THAT(lpp("036701100167ffd7"), HasSubstr(R"({"temperature_3":27.2,"temperature_1":-4.1})"));
  EXPECT_THAT(
      lpp("018806765ff2960a0003e8"),
      HasSubstr(R"("gps_1.latitude":42.3519,"gps_1.longitude":-87.9094,"gps_1.altitude":10)"));
  EXPECT_THAT(lpp("036701"), HasSubstr("problem"));
  EXPECT_THAT(lpp("03ee0110"), HasSubstr("problem"));
}

TEST(Decoder, DelimitedRowsNeedNotMatchTheirColumns) {
  const char* description =
      R"x({"format":"delimited","columns":["at","t (°C)","note"],"time_fields":["at"],)x"
      R"x("time_zone":"Europe/Berlin","encoding":"windows-1252"})x";
  EXPECT_EQ(decoded("2026-07-01 12:00,\"21,5\",\"K\xfchl, \"\"a\"\"\",7", description),
            R"x({"time":"2026-07-01T10:00:00.000Z","fields":{"t (°C)":21.5,"note":"Kühl, \"a\"",)x"
            R"x("column 4":7},"units":{"t (°C)":"°C"}})x");
  EXPECT_EQ(decoded("2026-01-01 12:00,NaN", description),
            R"({"time":"2026-01-01T11:00:00.000Z","fields":{}})");
  EXPECT_EQ(decoded(";;TRUE", description), R"({"fields":{"note":true}})");
  EXPECT_THAT(decoded("05/01/2026 10:00,1", description),
              AllOf(HasSubstr("--date-order"), Not(HasSubstr(R"("time")"))));
}

TEST(Numbers, AreReadAsSpreadsheetsShowThem) {
  const auto read = [](const char* cell, Description::Decimal mark = Description::DECIMAL_UNKNOWN) {
    const auto number = fields::read_number(cell, mark);
    return number ? std::optional(number->value) : std::nullopt;
  };
  for (const char* cell : {"1234.5", "1234,5", "1,234.5", "1.234,5", "1 234,5", "1\u202f234.5",
                           "1'234.5", "+1.2345e3", "1,2345E+03", "1234.5 kWh"})
    EXPECT_EQ(read(cell), 1'234.5) << cell;
  EXPECT_EQ(read("−2"), -2);
  EXPECT_EQ(read("1,234"), 1.234);
  EXPECT_EQ(read("1,234", Description::POINT), 1'234);
  EXPECT_EQ(read("1.234", Description::COMMA), 1'234);
  EXPECT_EQ(read("0.234", Description::COMMA), 0.234);
  for (const char* cell :
       {"", ".", "-", "1,2,3", "05.01.2026", "192.168.100.200", "10:00", "1A2", "0xFF", "inf"})
    EXPECT_EQ(read(cell), std::nullopt) << cell;
}

TEST(Times, AreReadInTheirUsualSpellings) {
  const auto read = [](const char* text, const char* description = "{}") -> std::string {
    const auto time =
        must(fields::TimeReader::of(fields::description_from(boost::json::parse(description))))
            .read(text);
    if (time) return to_rfc3339(*time);
    return time.error() == fields::TimeFault::ambiguous ? "ambiguous" : "unreadable";
  };
  for (const char* text : {"2026-01-15T22:00:00Z",
                           "2026-01-15 22:00",
                           "2026/1/15 22:00:00",
                           "2026-01-15T23:00:00+01:00",
                           "2026-01-15 17:00-0500",
                           "2026-01-15 22:00:00 UTC",
                           "2026-01-15_22-00-00",
                           "15.01.2026 22:00",
                           "15/01/26 22.00.00",
                           "1/15/2026 10:00:00 PM",
                           "15-Jan-2026 22:00",
                           "Jan 15, 2026 10:00 pm",
                           "15 January 2026, 22:00",
                           "Thu, 15 Jan 2026 22:00:00 GMT",
                           "Thu Jan 15 22:00:00 2026",
                           "20260115T220000Z",
                           "20260115220000",
                           "1768514400",
                           "1768514400000",
                           "1768514400000000000",
                           "1.7685144e9",
                           "46037.9166666667"})
    EXPECT_EQ(read(text), "2026-01-15T22:00:00.000Z") << text;
  EXPECT_EQ(read("2026-01-15 12:00:00,25 AM"), "2026-01-15T00:00:00.250Z");
  EXPECT_EQ(read("05.01.2026"), "ambiguous");
  EXPECT_EQ(read("26-01-15 22:00"), "ambiguous");
  EXPECT_EQ(read("05.05.2026"), "2026-05-05T00:00:00.000Z");
  EXPECT_EQ(read("05.01.26", R"({"date_order":"dmy"})"), "2026-01-05T00:00:00.000Z");
  EXPECT_EQ(read("05.01.26", R"({"date_order":"mdy"})"), "2026-05-01T00:00:00.000Z");
  EXPECT_EQ(read("05.01.26", R"({"date_order":"ymd"})"), "2005-01-26T00:00:00.000Z");
  EXPECT_EQ(read("2026-01-15 10:00", R"({"time_zone":"-03:30"})"), "2026-01-15T13:30:00.000Z");
  EXPECT_EQ(read("2026-10-25 02:30", R"({"time_zone":"Europe/Berlin"})"),
            "2026-10-25T00:30:00.000Z");
  for (const char* text : {"", "10:00", "2026-02-30", "2026-01-15 25:00", "1969-12-31", "42",
                           "2026-01-15 10:00 CET", "2026-01-15 10"})
    EXPECT_EQ(read(text), "unreadable") << text;
  for (const char* zone : {"Mars/Olympus", "localtime", "/etc/passwd", "Europe/../UTC"}) {
    Description description;
    description.set_time_zone(zone);
    EXPECT_THAT(error_of(fields::TimeReader::of(description)), HasSubstr("is not a time zone"));
  }
}

}  // namespace
}  // namespace bbox::test
