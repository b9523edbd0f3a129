#include "core/text/encoding.h"

#include "core/strings.h"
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

TEST(Text, TableInACodePageIsReadAndADamagedOneIsNot) {
  const TempFolder folder;
  const auto read = [&](ByteView bytes, const std::string& encoding = "") {
    return TableText::read(folder.write("table.csv", bytes), 1'024, encoding);
  };
  EXPECT_EQ(must(read("S\xfc"
                      "d\r\n"))
                .text,
            "Süd\n");
  EXPECT_THAT(must(read("S\xfc"
                        "d"))
                  .assumption,
              HasSubstr("read as windows-1252"));
  EXPECT_EQ(must(read("Süd")).assumption, "");
  EXPECT_EQ(must(read("\xe8", "windows-1250")).text, "č");
  EXPECT_EQ(must(read("\xe8", "latin-1")).text, "è");
  EXPECT_THAT(error_of(read("Süd\nKühl\n\xff")), HasSubstr("line 3 is not UTF-8"));
  EXPECT_THAT(error_of(read("a\n\x81")), HasSubstr("line 2 is not windows-1252"));
  EXPECT_THAT(error_of(read("a", "klingon")), HasSubstr("is not an encoding"));
}

}  // namespace
}  // namespace bbox::test
