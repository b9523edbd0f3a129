#include "net/sensors/payload_format.h"

#include "tests/support/fixtures.h"

namespace bbox::test {
namespace {

const Bytes kBinary("\x12\x00\xfb\xff", 4);

// The frames in hex, "skipped", or the error.
std::string read_as(const std::string& format, const Bytes& message, const char* topic = "a/b") {
  const auto frames = must(net::PayloadFormat::parse(format)).frames_in(topic, message);
  if (!frames) return frames.error().message;
  return frames->has_value() ? to_hex(must(*frames)) : "skipped";
}

std::string uplink(const std::string& server) {
  return contents_of(Path(BBOX_SOURCE_DIR) / "tests/inputs" / (server + "-uplink.json"));
}

TEST(PayloadFormat, ReadsEachAsToolsWriteIt) {
  EXPECT_EQ(read_as("raw", kBinary), "1200fbff");
  for (const char* hex : {"1200fbff", "12 00 FB FF\r\n"})
    EXPECT_EQ(read_as("HEX", hex), "1200fbff");
  for (const char* base64 : {"EgD7/w==", "EgD7\n/w==\n", "EgD7_w"})
    EXPECT_EQ(read_as("base64", base64), "1200fbff");
  EXPECT_EQ(read_as("/rx/0/a~1b", R"({"rx":[{"a/b":"EgD7\/w=="}]})"), "1200fbff");
  EXPECT_THAT(read_as("chirpstack", uplink("chirpstack"), "application/1/device/01/event/up"),
              StartsWith("121c215c754f780ff600000001"));
  EXPECT_THAT(read_as("tts", uplink("tts")), StartsWith("121c215c754f780ff600000002"));
}

TEST(PayloadFormat, SkipsEventsThatCarryNoFrames) {
  for (const char* topic :
       {"application/1/device/01/event/join", "application/1/device/01/command/down"})
    EXPECT_EQ(read_as("chirpstack", uplink("chirpstack"), topic), "skipped");
  EXPECT_EQ(read_as("chirpstack", R"({"fPort":0,"data":""})"), "skipped");
  EXPECT_EQ(read_as("tts", R"({"uplink_message":{"f_cnt":3}})"), "skipped");
  EXPECT_EQ(read_as("tts", R"({"downlink_sent":{"frm_payload":"EgD7/w=="}})"), "skipped");
  EXPECT_EQ(read_as("/data", "[1]"), "skipped");
}

TEST(PayloadFormat, NamesTheSettingThatWouldReadAMessage) {
  EXPECT_THAT(read_as("raw", uplink("chirpstack")), EndsWith("set payload: chirpstack"));
  EXPECT_THAT(read_as("raw", uplink("tts")), EndsWith("set payload: tts"));
  EXPECT_THAT(read_as("raw", R"({"x":"EgD7/w=="})"), HasSubstr("JSON Pointer"));
  EXPECT_EQ(read_as("raw", "1200fbff"), "it is text, and not frames; set payload: hex");
  EXPECT_THAT(read_as("hex", "EgD7/w=="), EndsWith("set payload: base64"));
  EXPECT_THAT(read_as("tts", kBinary), EndsWith("set payload: raw"));
  EXPECT_THAT(read_as("tts", uplink("chirpstack")), EndsWith("set payload: chirpstack"));
  EXPECT_THAT(read_as("chirpstack", uplink("tts")), EndsWith("set payload: tts"));
  EXPECT_THAT(read_as("chirpstack", kBinary), HasSubstr("json=true"));
}

TEST(PayloadFormat, RefusesWhatIsTooLargeTooDeepOrOfAnotherType) {
  EXPECT_THAT(read_as("/a", Bytes(net::PayloadFormat::kMaxJsonSize, ' ') + "{}"),
              HasSubstr("JSON may be"));
  EXPECT_THAT(read_as("/a", Bytes(33, '[') + Bytes(33, ']')), HasSubstr("more than 32 deep"));
  for (const char* message : {R"({"a":7})", R"({"a":"no!"})"})
    EXPECT_EQ(read_as("/a", message), "its field /a is not base64");
  EXPECT_THAT(error_of(net::PayloadFormat::parse("json")), HasSubstr("is not raw, hex"));
  EXPECT_THAT(error_of(net::PayloadFormat::parse("/a~")), HasSubstr("~0"));
}

}  // namespace
}  // namespace bbox::test
