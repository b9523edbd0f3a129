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

}  // namespace
}  // namespace bbox::test
