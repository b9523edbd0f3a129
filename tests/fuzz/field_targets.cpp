#include "tests/fuzz/field_targets.h"

#include <cmath>

#include <boost/json/parse.hpp>

#include "core/fields/decoder.h"
#include "core/fields/header.h"
#include "core/strings.h"
#include "core/text/json_text.h"

namespace bbox::fuzz {
namespace {

bool is_decoded_soundly(fields::Decoder& decoder, ByteView payload) {
  const fields::Decoded& decoded = decoder.decode(payload, from_unix_ms(1'800'000'000'000));
  BBOX_CHECK(decoded.fields().size() <= fields::kMaxFields);
  for (const fields::Field& field : decoded.fields()) {
    BBOX_CHECK(is_utf8(field.name) && is_utf8(field.unit) && is_utf8(field.text));
    BBOX_CHECK(std::isfinite(field.value.value_or(0)));
    BBOX_CHECK(is_recordable(unix_ms(field.time.value_or(Timestamp()))));
  }
  boost::json::object reading;
  add_fields(decoded, reading);
  boost::json::error_code error;
  boost::json::parse(json_text(reading), error);
  BBOX_CHECK(!error);
  return decoded.problem.empty();
}

bool payload(ByteView input) {
  static std::vector<fields::Decoder> decoders = [] {
    std::vector<fields::Decoder> all;
    for (
        const char* description :
        {"{}", R"({"format":"number","decimal":"comma"})", R"({"format":"senml"})",
         R"({"format":"json","time_fields":["at"],"time_zone":"America/New_York"})",
         R"({"format":"lpp","time_fields":["time_1"]})",
         R"({"format":"delimited","encoding":"utf-16le"})",
         R"({"format":"delimited","columns":["a","b"],"time_fields":["a","b"],"date_order":"mdy"})"})
      all.push_back(
          *fields::Decoder::of(fields::description_from(boost::json::parse(description))));
    return all;
  }();
  const bool guessed = is_decoded_soundly(decoders.front(), input);
  for (fields::Decoder& decoder : std::span(decoders).subspan(1))
    is_decoded_soundly(decoder, input);
  return guessed;
}

std::vector<Bytes> payload_samples() {
  return {
      "-1.234,5 °C", R"(1/15/2026;10:00:00.5 PM +01:00;"a ""b""";t=2)",
      R"({"at":"Thu Jan 15 22:00:00 2026","a":[nan,1e3,{"\ud83d\udd25":true}],"n":18446744073709551616})",
      R"([{"bn":"b/","bt":1767607200,"n":"t","u":"Cel","v":21.5},{"n":"t","t":60,"s":1,"vs":"x"}])",
      "\x01\x67\x01\x10,7"};
}

bool log_with_header(ByteView input) {
  const std::vector<std::string_view> lines = split(input, '\n');
  if (lines.size() < 2) return false;
  const std::vector<Bytes> rows(lines.begin() + 1, lines.end());
  const auto description = fields::describe_log(lines.front(), rows);
  if (!description) return false;
  BBOX_CHECK(fields::description_from(fields::to_json(*description)).SerializeAsString() ==
             description->SerializeAsString());
  fields::Decoder decoder = *fields::Decoder::of(*description);
  for (const Bytes& row : rows) is_decoded_soundly(decoder, row);
  return true;
}

std::vector<Bytes> log_samples() {
  return {"Zeit;T (°C)\n05.01.2026 10:00;21,5\n15.01.2026 10:05;1.234,5",
          "date time,\"a\"\n2026-01-05,10:00,\"1,234\",0.5"};
}

}  // namespace

Target payload_target() { return {"payload", payload, payload_samples}; }
Target log_target() { return {"log", log_with_header, log_samples}; }

}  // namespace bbox::fuzz
