#include "core/ed25519.h"
#include "core/random.h"
#include "core/text.h"
#include "core/yaml.h"
#include "sensor-sim/replay.h"
#include "tests/support/fixtures.h"

namespace bbox::test {
namespace {

using namespace std::string_literals;

TEST(Text, EveryWayOfSavingAFileReadsLikeTheCleanOne) {
  const std::string clean = "a: 1\nb: 2\n";
  const std::string crlf = "a: 1\r\nb: 2\r\n";
  for (const Bytes& saved :
       {clean, crlf, "a: 1\rb: 2\r"s, "a: 1\r\r\nb: 2\r\r\n"s, "\xef\xbb\xbf" + crlf, utf16(crlf),
        utf16(clean, true), utf16(clean).substr(2), utf16(clean, true).substr(2)}) {
    EXPECT_EQ(must(decode_text(saved)), clean) << printable(saved);
  }
  EXPECT_EQ(must(decode_text("\xff\xfe\xb0\x00\x3d\xd8\x25\xdd"s)), "°🔥");
}

TEST(Text, AnotherEncodingIsRefusedByLine) {
  EXPECT_THAT(error_of(decode_text("fine\na stray \0 byte\n"s)), HasSubstr("line 2 is not UTF-8"));
  EXPECT_THAT(error_of(decode_text("fine\n21 \xb0"
                                   "C\n")),
              HasSubstr("line 2 is not UTF-8"));
  EXPECT_THAT(error_of(decode_text(utf16("a\nb") + "\x3d\xd8")),
              HasSubstr("line 2 is not valid UTF-16"));
}

TEST(Text, ControlCharactersNeverReachATerminal) {
  EXPECT_EQ(printable("21 °C\x1b[2J\n\xc2\x9b\xff"), "21 °C\\x1b[2J\\x0a\\xc2\\x9b\\xff");
}

TEST(Bytes, HexAndBase64ComeBackWhole) {
  Random random(1);
  for (size_t size = 0; size < 40; ++size) {
    const Bytes bytes = random.bytes(size);
    EXPECT_EQ(from_hex(to_hex(bytes)), bytes);
    EXPECT_EQ(from_base64(to_base64(bytes)), bytes);
  }
  EXPECT_EQ(to_base64("21.5"), "MjEuNQ==");
  EXPECT_EQ(from_hex("aBcD"), "\xab\xcd");
  for (const char* bad : {"abc", "0x", "-1", "g0", " 1"})
    EXPECT_EQ(from_hex(bad), std::nullopt) << bad;
}

TEST(Time, DurationsAndTimestamps) {
  EXPECT_EQ(must(parse_duration("250ms")), 250ms);
  EXPECT_EQ(must(parse_duration("1.5")), 1500ms);
  EXPECT_EQ(must(parse_duration("2 h")), 2h);
  for (const char* bad : {"", "s", "-1s", "5 parsecs", "nan", "inf", "1e30d"})
    EXPECT_FALSE(parse_duration(bad)) << bad;
  EXPECT_EQ(to_rfc3339(from_unix_ms(1'767'607'200'120)), "2026-01-05T10:00:00.120Z");
}

TEST(Address, ParsesNamesAndBothIpVersions) {
  EXPECT_EQ(must(Address::parse("[::1]:7050")), (Address{"::1", 7050}));
  EXPECT_EQ(must(Address::parse("[::1]:7050")).text(), "[::1]:7050");
  EXPECT_TRUE(must(Address::parse("127.8.0.1:1")).is_loopback());
  EXPECT_FALSE(must(Address::parse("127.0.0.1.example:1")).is_loopback());
  for (const char* bad : {"7050", ":7050", "host:", "host:0", "host:65536", "::1:7050", "a b:1"})
    EXPECT_FALSE(Address::parse(bad)) << bad;
}

TEST(Yaml, ErrorsNameTheFileTheLineAndTheWayOut) {
  const TempFolder folder;
  const Yaml yaml = must(Yaml::load(
      folder.write("peer1.yaml", "# comment\nport: many\nlisten_adress: x\nlist: [1]\nempty:\n")));
  const std::string file = folder / "peer1.yaml";

  EXPECT_EQ(error_of(yaml.expect_keys({"port", "listen_address", "list", "empty"})),
            file + ":3: unknown key \"listen_adress\"; did you mean \"listen_address\"?");
  EXPECT_EQ(error_of(yaml["port"].integer(1, 9)),
            file + ":2: port: expected a whole number from 1 to 9, found \"many\"");
  EXPECT_EQ(error_of(yaml["list"].text()), file + ":4: list: expected text, found a list");
  EXPECT_EQ(error_of(yaml["empty"].path()), file + ":5: empty: expected a path, found nothing");
  EXPECT_EQ(error_of(yaml["data"].path()), file + ": the key \"data\" is missing");
}

TEST(Yaml, BrokenFilesAreRefused) {
  const TempFolder folder;
  const auto load = [&](const std::string& text) {
    return Yaml::load(folder.write("a.yaml", text));
  };
  EXPECT_THAT(error_of(load("a: 1\nb: [\n")), HasSubstr("a.yaml:3: not valid YAML"));
  EXPECT_THAT(error_of(load("# nothing\n")), HasSubstr("holds no settings"));
  EXPECT_THAT(error_of(load("- a\n")), HasSubstr("a.yaml:1: expected lines of"));
  EXPECT_THAT(error_of(load("a: 1\n---\na: 2\n")), HasSubstr("a.yaml:3: a second YAML document"));
  EXPECT_THAT(error_of(load(std::string(100'000, '['))), HasSubstr("not valid YAML"));
  EXPECT_THAT(error_of(must(load("a: 1\na: 2\n")).expect_keys({"a"})),
              HasSubstr("a.yaml:2: the key \"a\" appears twice"));
  EXPECT_THAT(error_of(Yaml::load(folder.path())), HasSubstr("Is a directory"));
}

TEST(Yaml, RelativePathsStartAtTheFile) {
  const TempFolder folder;
  const Yaml yaml =
      must(Yaml::load(folder.write("etc/a.yaml", utf16("near: data\r\nfar: /var/data\r\n"))));
  EXPECT_EQ(must(yaml["near"].path()), folder / "etc/data");
  EXPECT_EQ(must(yaml["far"].path()), "/var/data");
}

TEST(Replay, TakesEachNonEmptyLineAsItIs) {
  const TempFolder folder;
  const Path file = folder.write(
      "log.csv", utf16("header\r\n a,1 \r\n\r\n" + std::string(255, 'x') + "\r\nlast"));
  EXPECT_THAT(must(sim::load_replay(file, 1)), ElementsAre(" a,1 ", std::string(255, 'x'), "last"));
  EXPECT_THAT(error_of(sim::load_replay(file, 5)), HasSubstr("no line to send"));
}

TEST(Replay, LineOver255BytesIsRefusedByNumber) {
  const TempFolder folder;
  const Path file = folder.write("log.csv", "a\n\n" + std::string(254, 'x') + "é\n");
  EXPECT_THAT(error_of(sim::load_replay(file, 0)),
              HasSubstr("log.csv:3: line 3 is 256 bytes long"));
}

TEST(PrivateKey, IsWrittenForItsOwnerAloneAndNeverOverwritten) {
  const TempFolder folder;
  const PrivateKey key = PrivateKey::generate();
  must(key.save(folder / "key"));

  using std::filesystem::perms;
  EXPECT_EQ(std::filesystem::status(folder / "key").permissions(),
            perms::owner_read | perms::owner_write);
  EXPECT_THAT(error_of(PrivateKey::generate().save(folder / "key")), HasSubstr("File exists"));
  EXPECT_EQ(must(PrivateKey::load(folder / "key")).public_key(), key.public_key());
  EXPECT_THAT(error_of(PrivateKey::load(folder.write("bad", "hello"))),
              HasSubstr("not an unencrypted Ed25519 private key"));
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

}  // namespace
}  // namespace bbox::test
